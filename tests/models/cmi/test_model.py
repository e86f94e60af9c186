"""The default model through the public API, on data whose truth is known."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng

from pycmi import CMI, CMIPrior, KunihamaDunsonPrior, ci_test

pytestmark = pytest.mark.short_chains

BRIEF = {"burn": 300, "draws": 100, "thin": 3, "chains": 2, "seed": 0, "n_jobs": 1}
ROWS = 400


@pytest.fixture
def normals():
    return default_rng(0).normal(size=(6, ROWS))


def fit(y, **predictors):
    return CMI(y, pd.DataFrame(predictors)).fit(**BRIEF)


def test_curved_proxies_are_not_selected(normals):
    cause, a, b, noise, *_ = normals
    results = fit(
        cause**2 + 0.5 * noise, cause=cause, square=cause**2 + 0.5 * a, wave=np.cos(cause) + 0.2 * b
    )
    assert results.selected == ["cause"]
    assert results.test("square", given=[]).reject


def test_a_linear_effect_has_its_known_size():
    a, b, c, noise = default_rng(0).normal(size=(4, 2000))
    results = fit(a + 0.5 * b + noise, a=a, b=b, c=c)
    for name, slope in ("a", 1), ("b", 0.5):
        # A log ratio of normals has the squared partial correlation as its variance.
        error = np.sqrt(slope**2 / (1 + slope**2) / 2000)
        assert results.params[name] == pytest.approx(np.log1p(slope**2) / 2, abs=3 * error)
    assert results.selected == ["a", "b"]


def test_an_effect_on_the_spread_alone_is_found(normals):
    a, b, noise, *_ = normals
    assert fit(np.exp(a / 2) * noise, a=a, b=b).selected == ["a"]


def test_a_categorical_response(normals):
    a, b, c, *noise = normals
    y = np.array(["left", "middle", "right"])[np.argmax(1.5 * np.array([a, -a, b]) + noise, axis=0)]
    results = fit(y, a=a, b=b, proxy=a + c)
    assert set(results.selected) == {"a", "b"}
    assert results.mutual_information().estimate < np.log(3)


def test_an_unordered_predictor(normals):
    a, b, noise, *_ = normals
    cause, other = np.digitize([a, b], [-1, -0.3, 0.3, 1])
    names = np.array([*"vwxyz"])
    y = np.array([1, -1, 0, 1, -1])[cause] + noise
    assert fit(y, cause=names[cause], other=names[other], proxy=y - noise + b).selected == ["cause"]


def test_zero_inflated_columns(normals):
    a, b, c, noise, *_ = normals
    spend, proxy = np.maximum(a, 0), np.maximum(a + b, 0)
    y = np.maximum(2 * (spend > 0) - 1 + noise, 0)
    assert fit(y, spend=spend, proxy=proxy, other=np.maximum(c, 0)).selected == ["spend"]


def test_missing_predictors_keep_the_complete_datas_answer():
    a, b, noise, hide = default_rng(0).normal(size=(4, 1000))
    y = a + noise
    results = fit(y, cause=np.where(y + hide > 1, np.nan, a), proxy=a + b)
    assert results.selected == ["cause"]
    error = np.sqrt(1 / 3 / 700)
    assert results.params["cause"] == pytest.approx(np.log(1.5) / 2, abs=3 * error)


@pytest.mark.filterwarnings("ignore::pycmi.RedundancyWarning")
def test_a_predictor_that_others_fix_adds_exactly_nothing(normals):
    a, b, c, noise, *_ = normals
    total = np.exp(a) - b
    results = fit(np.abs(total) + c + noise / 2, total=total, part=np.exp(a), b=b, c=c)
    assert results.selected == ["c"]
    assert not results.draws[..., :3].any()
    assert not results.test("total", given=["part", "b"]).draws.any()
    # Any two of the three say the same.
    pair, other = (results.test(x, given="c") for x in (["part", "b"], ["total", "b"]))
    assert pair.reject
    assert np.array_equal(pair.draws, other.draws)


def test_several_responses(normals):
    z, a, b, c, d, _ = normals
    x, first = z + a, z + b
    assert not ci_test(np.c_[first, first * z + c], x, z, **BRIEF).reject
    # x tells nothing of either response alone, only of how they go together.
    assert ci_test(np.c_[b, np.sign(a) * b + 0.5 * d], a, z, **BRIEF).reject


def test_a_decreasing_transform_moves_the_answer_within_monte_carlo_error(normals):
    a, b, c, noise, *_ = normals
    y, grade = np.maximum(a, 0) + b + noise, np.digitize(b, [-1, 0, 0.6])
    run = BRIEF | {"draws": 400}
    plain = CMI(y, np.c_[a, grade, c]).fit(**run)
    turned = CMI(np.exp(-y), np.c_[-(a**3), 3 - grade, c]).fit(**run)
    errors = np.hypot(*(r.diagnostics.mcse for r in (plain, turned)))[:2]
    assert np.all(np.abs(plain.params - turned.params)[:2] < 4 * errors)
    assert plain.selected == turned.selected == ["x1", "x2"]


@pytest.mark.parametrize("name", [field.name for field in fields(CMIPrior)])
class TestPrior:
    def test_a_bad_value_is_refused_by_name(self, name):
        for value in 0, -1, 1e4, np.nan, np.inf, "2", None, True:
            with pytest.raises((ValueError, TypeError), match=name):
                CMIPrior(**{name: value})

    @pytest.mark.parametrize("value", [0.0011, 999])
    def test_the_ends_of_the_range_give_finite_answers(self, mixed_table, name, value):
        table = mixed_table(["inflated"], missing=0.05)
        model = CMI(*table, prior=CMIPrior(**{name: value}))
        results = model.fit(**BRIEF | {"draws": 10, "chains": 1})
        assert np.isfinite(results.params).all()


def test_the_papers_prior_is_refused(normals):
    with pytest.raises(TypeError, match="CMIPrior"):
        CMI(normals[0], normals[1], prior=KunihamaDunsonPrior())


@pytest.mark.short_chains
def test_rounding_error_is_not_evidence():
    """On coarse predictors a term is often constant, and then adds exactly nothing."""
    rng = np.random.default_rng(1)
    x = np.column_stack([rng.integers(0, 3, (200, 3)), rng.random(200) < 0.04])
    results = CMI(x[:, 0] * x[:, 1] + rng.standard_normal(200), x).fit(seed=0, thin=4)
    for draws in results.draws, results.test(["x3", "x4"]).draws:
        assert np.abs(draws[draws != 0]).min() > 1e-15


def test_a_pure_interaction_of_three_is_found():
    noise, *x = default_rng(0).normal(size=(7, ROWS))
    results = CMI(np.sign(x[0] * x[2] * x[5]) + noise, np.transpose(x)).fit(**BRIEF)
    assert results.selected == ["x1", "x3", "x6"]
