import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from pycmi.datasets import case1
from pycmi.datasets.simulated import varied
from pycmi.datasets.simulated.hard import HARD
from pycmi.studies import get_scenarios, power, scenarios

N = 20_000


def draw(design, n=N, **data):
    sample = design(n, seed=np.random.default_rng(0), **data)
    return sample.endog, sample.exog


@pytest.mark.parametrize("name", [name for name in scenarios.DESIGNS if name != "real-500"])
def test_scenario_has_its_rows_and_follows_its_seed(name):
    first, again = (get_scenarios([name])[name](seed=np.random.default_rng(1)) for _ in range(2))
    assert len(first.exog) == int(name.split("-")[1])
    assert first.relevant == (() if name == "null-300" else ("x1", "x4", "x7"))
    pd.testing.assert_frame_equal(first.exog, again.exog)
    pd.testing.assert_series_equal(first.endog, again.endog)


@pytest.mark.parametrize(
    ("design", "noise", "law"),
    [
        (
            varied.curved,
            lambda y, x: y - 0.7 * x.x1**2 - 1.5 * np.sin(2 * x.x4) - x.x7,
            stats.norm,
        ),
        (varied.heavy, lambda y, x: y + x.x1 - x.x4 + x.x7, stats.t(3)),
        (varied.hetero, lambda y, x: (y - x.x1 * x.x7) / np.exp(0.6 * x.x4), stats.norm),
        (varied.weak, lambda y, x: y + 0.135 * (x.x1 - x.x4 + x.x7), stats.norm),
        (varied.wide, lambda y, x: y + x.x1 - np.exp(x.x4) + x.x7**2, stats.norm),
    ],
)
def test_what_the_relevant_predictors_leave_is_pure_noise(design, noise, law):
    y, x = draw(design)
    assert stats.kstest(noise(y, x), law.cdf).pvalue > 1e-3
    assert x.corrwith(noise(y, x), method="spearman").abs().max() < 4 / np.sqrt(N)


def test_predictors_have_the_papers_correlation():
    lags = np.abs(np.subtract.outer(range(10), range(10)))
    np.testing.assert_allclose(draw(varied.weak)[1].cov(), 0.7**lags, atol=0.04)


def test_discrete_responses_follow_their_regressions():
    y, x = draw(varied.mixed)
    terms = np.column_stack([np.ones(N), x.x1, np.log1p(x.x4), x.x7 == "east", x.x2, x.x5])
    fit = sm.Poisson(y, terms).fit(disp=False)
    assert np.all(np.abs(fit.params - [0.2, 0.7, 0.5, -0.8, 0, 0]) < 4 * fit.bse)
    y, x = draw(varied.binary)
    fit = sm.Logit(y, np.column_stack([np.ones(N), x.x1, x.x4, x.x7**2, x.x2])).fit(disp=False)
    assert np.all(np.abs(fit.params - [-1.5, -1.5, 1.5, 1.5, 0]) < 4 * fit.bse)


def test_gaps_null_and_real():
    assert draw(varied.gaps)[1].isna().to_numpy().mean() == pytest.approx(0.05, abs=0.003)
    y, x = draw(varied.null)
    assert x.corrwith(y, method="spearman").abs().max() < 4 / np.sqrt(N)
    census = pd.DataFrame(np.arange(600.0).reshape(40, 15))
    _, x = draw(varied.real, 30, census=census)
    assert x.shape == (30, 10)
    assert (x // 15).nunique(axis=1).eq(1).all()  # Rows stay whole, and no cell comes twice.
    assert x.stack().is_unique


def test_shuffled_case_keeps_its_columns_and_loses_their_link():
    linked = case1(seed=np.random.default_rng(0))
    null = power.SCENARIOS["case1-shuffled"](seed=np.random.default_rng(0))
    assert null.relevant == ()
    pd.testing.assert_frame_equal(null.exog, linked.exog)
    assert sorted(null.endog) == sorted(linked.endog)
    fits = [sm.OLS(each.endog, sm.add_constant(each.exog)).fit() for each in (linked, null)]
    assert fits[0].f_pvalue < 1e-3 < fits[1].f_pvalue


@pytest.mark.parametrize("name", HARD)
def test_a_hard_design_follows_its_seed_and_names_its_own_predictors(name):
    first, again = (HARD[name](seed=np.random.default_rng(1)) for _ in range(2))
    pd.testing.assert_frame_equal(first.exog, again.exog)
    pd.testing.assert_series_equal(first.endog, again.endog)
    assert set(first.relevant) < set(first.exog.columns)
