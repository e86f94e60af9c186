"""The score tests: against the classical ones where those are right, and where they are not."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

from pycmi.data import make_table
from pycmi.models.cmi.significance import ScoreTests
from pycmi.models.cmi.significance.adjustment import Adjustment, Weighting
from pycmi.models.cmi.significance.probes import PROBES, charged

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def pvalue(y, x, *given):
    tested, given = pd.DataFrame(x), [pd.DataFrame(z) for z in given]
    exog = pd.concat([tested, *given], axis=1, ignore_index=True).add_prefix("x")
    tests = ScoreTests.of(make_table(y, exog, scales=None, missing="model"))
    return tests.pvalue(range(tested.shape[1]), range(tested.shape[1], exog.shape[1]))


def normals(seed, count, rows=300):
    return np.random.default_rng(seed).standard_normal((count, rows))


def test_the_shares_make_up_the_level_and_keep_far_tails():
    assert sum(probe.share for probe in PROBES) == pytest.approx(1)
    assert charged(1e-200, 0.01) == pytest.approx(1e-198, rel=1e-9, abs=0)
    assert charged(0.5, 0.5) == pytest.approx(0.75)


def test_the_sandwich_is_hc2():
    x, z, noise = normals(0, 3)
    y, design = noise * np.exp(x), np.column_stack([x, z, np.ones(300)])
    weighting, plain = Weighting(np.arange(300), np.ones(300)), sm.OLS(y, design).fit()
    adjustment = Adjustment(weighting, design.T[1:])
    left = adjustment.residuals(x[None])
    tested = left / np.linalg.norm(left)
    variance, *_ = weighting.sandwich(tested, plain.resid, np.r_[adjustment.basis, tested])
    assert np.sqrt(variance) / np.linalg.norm(left) == pytest.approx(plain.HC2_se[0])


@pytest.mark.parametrize("binary", [False, True])
def test_a_linear_effect_gets_nearly_the_classical_pvalue(binary):
    gaps = []
    for seed in range(10):
        z, own, noise = normals(seed, 3, rows=500)
        x, design = z + own, sm.add_constant(np.c_[z + own, z])
        y = z + 0.14 * x + noise
        y = 1.0 * (special.ndtr(-noise) < special.expit(z + 0.3 * x)) if binary else y
        classical = (sm.Logit(y, design).fit(disp=0) if binary else sm.OLS(y, design).fit()).pvalues
        gaps.append(stats.norm.isf(pvalue(y, x, z) / 2) - stats.norm.isf(classical[1] / 2))
    assert -0.35 < np.mean(gaps) < 0.05


EFFECTS = {
    "curve": lambda x, z, noise: x**2 + noise,
    "wiggle": lambda x, z, noise: np.cos(3 * x) + 0.7 * noise,
    "product": lambda x, z, noise: x * z + noise,
    "spread": lambda x, z, noise: np.exp(0.7 * x) * noise,
    "curved spread": lambda x, z, noise: x * noise,
    "classes": lambda x, z, noise: np.array(list("abcd"))[np.digitize(x + noise, [-1, 0, 1])],
    "rare classes": lambda x, z, noise: pd.qcut(x + z + noise, 20).codes.astype(str),
    "second response": lambda x, z, noise: np.c_[z + noise, x + noise + np.roll(noise, 1)],
}


@pytest.mark.parametrize("effect", EFFECTS)
def test_each_kind_of_effect_is_found(effect):
    x, z, noise = normals(1, 3)
    assert pvalue(EFFECTS[effect](x, z, noise), x, z) < 1e-4


def curved(z, own, noise, rng):
    return z**2 + noise, z**2 + own, z


def uneven(z, own, noise, rng):
    return np.exp(0.7 * z) * noise, np.exp(0.7 * z) * own, z


def rare(z, own, noise, rng):
    return z + noise > 1.6, z + own > 1.6, z


def wide_group(z, own, noise, rng):
    return z + noise, z[:, None] + rng.standard_normal((len(z), 45)), z


def gaps_that_follow_the_response(z, own, noise, rng):
    y = np.exp(z) + 0.3 * noise
    return y, np.where(y > 2, np.nan, z + own), np.where(rng.random(len(z)) < 0.3, np.nan, z)


def many_levels(z, own, noise, rng):
    return z + noise, pd.qcut(z + own, 15).codes.astype(str).astype(object) + "th", z


@pytest.mark.parametrize(
    "simulate", [curved, uneven, rare, wide_group, gaps_that_follow_the_response, many_levels]
)
def test_the_level_holds(simulate):
    """Of 30 valid p-values, more than 5 fall below 0.05 with a chance of 0.003."""
    samples = (simulate(*normals(k, 3, 120), np.random.default_rng([1, k])) for k in range(30))
    pvalues = np.array([pvalue(*sample) for sample in samples])
    assert np.sum(pvalues < 0.05) <= 5 and 1e-4 < pvalues.min() < 0.5


def test_one_member_of_a_group_wider_than_the_table_is_found():
    columns = normals(2, 201, rows=100)
    assert pvalue(columns[0] + columns[7], columns[1:].T) < 1e-4


def test_what_follows_from_the_given_has_the_pvalue_one():
    a, b, noise = normals(3, 3)
    assert pvalue(a + noise, a + b, a, b) == 1


def test_two_rare_events_that_coincide_prove_little():
    y, x = np.arange(400) < 20, np.arange(400) < 2
    exact = stats.fisher_exact([[2, 0], [18, 380]]).pvalue
    assert pvalue(y, x) > exact / 2
