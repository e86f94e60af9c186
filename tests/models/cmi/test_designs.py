"""Fits of rows in groups, in time, counted, weighted or censored, against what is known of them."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from scipy.special import ndtr

import pycmi
from pycmi._kernels.cmi.kalman import Filter
from pycmi.data import make_table
from pycmi.models.cmi.collection import Collection
from pycmi.models.cmi.responses import ordered_part
from pycmi.models.cmi.significance import ScoreTests
from tests.reference import shared

pytestmark = pytest.mark.filterwarnings("ignore::pycmi.ConvergenceWarning")


def fit(y, x, **design):
    return pycmi.CMI(y, x, **design).fit(draws=40, burn=30, chains=2, seed=0, n_jobs=1)


def pvalues(y, x, **design):
    tests, inputs = ScoreTests.of(make_table(y, x, **design)), range(x.shape[1])
    return np.array([tests.pvalue([j], [k for k in inputs if k != j]) for j in inputs])


def near(results, name, truth):
    return abs(results.params[name] - truth) < 3 * results.bse[name] < truth


def test_the_filter_is_the_inverse_root_of_the_covariance():
    rng = np.random.default_rng(0)
    groups, time = np.sort(rng.integers(5, size=40)), np.cumsum(rng.exponential(size=40))
    collection, free = Collection(np.ones(40), np.ones(40), groups, time), np.array([0.3, -1, 2])
    precisions, values = rng.uniform(0.5, 2, 40) * (rng.random(40) < 0.8), rng.normal(size=(7, 40))
    kalman, seen = Filter(collection, precisions), precisions > 0
    noise = np.diag(shared.white(collection, free) / precisions[seen])
    root = np.linalg.cholesky(shared.covariance(collection, free)[np.ix_(seen, seen)] + noise)
    expected = np.linalg.solve(root, values[:, seen].T).T
    np.testing.assert_allclose(kalman.whiten(free, values)[:, seen], expected)
    sums = expected[0] @ expected[0], 2 * np.log(root.diagonal()).sum()
    np.testing.assert_allclose(kalman.sums(free, values[0]), sums)


def test_a_censored_response_is_cut_at_its_kaplan_meier_curve():
    rng = np.random.default_rng(0)
    times, seen = rng.integers(1, 7, 200) * 1.0, rng.random(200) < 0.6
    part, _ = ordered_part(times, np.ones(200), 1, seen * 1.0)
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~seen)).cdf.evaluate(times)
    np.testing.assert_allclose(ndtr(np.where(seen, part.upper, part.lower)), curve)
    assert np.isinf(part.upper[~seen]).all()


@pytest.mark.parametrize(
    "design",
    [
        {"groups": np.arange(100)},
        {"status": np.ones(100)},
        {"weights": np.full(100, 1000)},
        {"freq_weights": np.ones(100)},
    ],
    ids=lambda design: next(iter(design)),
)
def test_a_design_that_says_nothing_gives_the_plain_answer(design):
    sample = pycmi.datasets.case1(100, seed=0)
    y, x = sample.endog, sample.exog.iloc[:, :3]
    plain, declared = fit(y, x), fit(y, x, **design)
    np.testing.assert_allclose(declared.params, plain.params, atol=2 * plain.bse.max())
    np.testing.assert_allclose(declared.pvalues, plain.pvalues)


@pytest.fixture(scope="module")
def schools():
    """x1 and x2 describe the school. x4 is high where the school's own effect is."""
    rng, groups = np.random.default_rng(0), np.arange(800) // 8
    school, pupil = rng.normal(size=(100, 3))[groups], rng.normal(size=(800, 3))
    x = np.c_[school[:, :2], pupil[:, 0], pupil[:, 1] + school[:, 2]]
    order = rng.permutation(800)
    y = x[:, 0] + x[:, 2] + school[:, 2] + pupil[:, 2]
    return fit(y[order], x[order], groups=groups[order])


def test_groups_are_not_credited_to_predictors(schools):
    assert schools.selected == schools.select(alpha=0.01) == ["x1", "x3"]
    assert near(schools, "x3", np.log1p(1 / 1.2) / 2)


def test_a_prediction_is_for_a_new_group(schools):
    limits = schools.get_prediction().summary_frame(alpha=0.1)
    width = (limits.obs_ci_upper - limits.obs_ci_lower).median()
    assert width == pytest.approx(2 * 1.645 * np.sqrt(2), rel=0.15)


def test_a_design_is_saved_and_shown(schools, tmp_path):
    schools.save(file := io.BytesIO())
    loaded = pycmi.load(io.BytesIO(file.getvalue()))
    mine, theirs = (each.test(["x1", "x2"]) for each in (schools, loaded))
    assert (mine.estimate, mine.pvalue) == (theirs.estimate, theirs.pvalue)
    assert "Groups:" in str(loaded.summary())


def test_in_time_the_information_is_given_the_past():
    rng = np.random.default_rng(0)
    walks = np.cumsum(rng.normal(size=(400, 4)) + 0.2, axis=0)
    order, days = rng.permutation(400), pd.date_range("2000", periods=400)
    results = fit((walks[:, 0] + walks[:, 3])[order], walks[order, :3], time=days[order])
    assert results.selected == results.select(alpha=0.01) == ["x1"]
    assert near(results, "x1", np.log(2) / 2)


def test_the_past_does_not_hide_what_describes_a_panel_s_subjects():
    rng, subjects = np.random.default_rng(0), np.arange(600) // 5
    x = np.c_[rng.normal(size=120)[subjects], rng.normal(size=600)]
    y = x[:, 0] + rng.normal(size=120)[subjects] + rng.normal(size=600)
    results = fit(y, x, groups=subjects, time=np.arange(600) % 5)
    assert near(results, "x1", np.log(1.5) / 2)
    assert results.pointwise().x1.mean() == pytest.approx(results.params.x1, rel=0.15)


def test_classes_in_a_weighted_panel_with_gaps():
    rng, subjects = np.random.default_rng(0), np.arange(240) // 6
    x = rng.normal(size=(240, 2))
    latent = 2 * x[:, 0] + rng.normal(size=40)[subjects] + rng.normal(size=240)
    x[rng.random(x.shape) < 0.05] = np.nan
    y = np.array([*"abc"])[np.digitize(latent, [-1, 1])]
    results = fit(y, x, groups=subjects, time=np.arange(240) % 6, weights=rng.uniform(1, 2, 240))
    assert results.selected == results.select(alpha=0.01) == ["x1"]


def test_the_response_s_own_lag_takes_the_place_of_the_memory():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(signal.lfilter([1], [1, -0.8], rng.normal(size=(2, 300))).T, None, [*"yx"])
    model = pycmi.CMI.from_formula("y ~ lag(y) + lag(x)", frame, time=frame.index)
    results = model.fit(draws=40, burn=30, chains=2, seed=0, n_jobs=1)
    assert results.selected == results.select(alpha=0.01) == ["lag(y)"]


def test_a_common_season_is_no_evidence():
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(240, 7)) + 2 * rng.normal(size=(12, 7))[np.arange(240) % 12]
    months = pd.date_range("2000", periods=240, freq="MS")
    assert pvalues(columns[:, 0], columns[:, 1:], time=months).min() > 0.01 / 6


@pytest.mark.parametrize("levels", [2, 4])
def test_a_million_counted_rows_give_the_information_of_their_table(levels):
    cells = np.array([*itertools.product(range(levels), range(3), range(2), range(2))])
    cuts = np.r_[-np.inf, np.linspace(-0.5, 1.5, levels - 1), np.inf]
    y, a, b, c = cells.T
    mean = 0.5 * a - 0.4 * b
    chances = (ndtr(cuts[y + 1] - mean) - ndtr(cuts[y] - mean)) * (1 + 4 * (a == b) + 3 * (a == c))
    counts = np.random.default_rng(0).multinomial(10**6, chances / chances.sum())
    results = fit(y, cells[:, 1:], freq_weights=counts)

    def entropy(*summed):
        return stats.entropy(counts.reshape(levels, 3, 2, 2).sum(axis=summed), axis=None)

    assert near(results, "x1", entropy(0) + entropy(1) - entropy() - entropy(0, 1))
    assert results.bse.x1 < 5e-4
    assert results.selected == results.select(alpha=0.01) == ["x1", "x2"]


def test_weights_give_the_answer_of_the_population():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 2))
    y = x[:, 0] + rng.normal(size=3000)
    chance = np.where(x[:, 1] * y > 0, 0.4, 0.1) * np.where(y > 0, 1.5, 0.75)
    taken = rng.random(3000) < chance
    results = fit(y[taken], x[taken], weights=1 / chance[taken])
    assert results.selected == results.select(alpha=0.01) == ["x1"]
    assert near(results, "x1", np.log(2) / 2)
    curve = results.effect("x1").frame
    assert np.interp(0, curve.value, curve["mean"]) == pytest.approx(0, abs=0.15)
    scaled = fit(y[taken], x[taken], weights=1024 / chance[taken])
    np.testing.assert_array_equal(scaled.draws, results.draws)


def test_what_decides_the_censoring_is_not_selected():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600, 2))
    event, loss = x[:, 0] + rng.normal(size=600), np.minimum(x[:, 1] + 0.5, 1.5)
    results = fit(np.minimum(event, loss), x, status=event <= loss)
    assert results.selected == results.select(alpha=0.01) == ["x1"]
    assert stats.kstest(results.resid, "norm").pvalue > 0.01
    limits = results.get_prediction([[-1, 0], [2, 0]]).summary_frame(alpha=0.1).obs_ci_upper
    assert list(limits) == [pytest.approx(0.645, abs=0.3), np.inf]
