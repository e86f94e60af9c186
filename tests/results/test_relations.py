"""Effects, predictions and checks, against the laws that made the data."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats
from scipy.special import ndtr, softmax

import pycmi

pytestmark = pytest.mark.short_chains

RUN = {"draws": 40, "burn": 30, "chains": 2, "seed": 0, "n_jobs": 1}
REGIONS = {"north": 0.0, "east": 2.0, "south": -1.0}


def simulate(n, seed):
    rng = np.random.default_rng(seed)
    line, bowl, a, b, fan, error = rng.standard_normal((6, n))
    table = pd.DataFrame({"line": line, "bowl": bowl, "a": a, "b": b, "fan": fan})
    table["echo"] = line + 0.5 * rng.standard_normal(n)
    table["dose"] = rng.lognormal(size=n)
    table["region"] = rng.choice(list(REGIONS), n)
    mean = 50 - 2 * line + bowl**2 + a * b + np.log(table.dose) + table.region.map(REGIONS)
    table["y"] = mean + 0.7 * np.exp(0.5 * fan) * error
    return table.set_axis([f"r{k}" for k in range(n)]), mean.to_numpy()


@pytest.fixture(scope="module")
def table():
    return simulate(600, 0)[0].assign(ones=1)


@pytest.fixture(scope="module")
def fit(table):
    formula = "y ~ line + ones + bowl + a + b + fan + echo + np.log(dose) + region"
    with pytest.warns(pycmi.DataWarning, match="ones"):
        return pycmi.CMI.from_formula(formula, table).fit(**RUN)


@pytest.fixture(scope="module")
def x():
    return pd.DataFrame(np.random.default_rng(1).standard_normal((500, 2)), columns=["u", "v"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def reloaded(results):
    results.save(file := io.BytesIO())
    return pycmi.load(io.BytesIO(file.getvalue()))


def test_each_finding_has_its_shape(fit):
    assert fit.shapes.to_dict() == {
        "line": "falling",
        "ones": "",
        "bowl": "curved",
        "a": "interaction",
        "b": "interaction",
        "fan": "spread",
        "echo": "",
        "np.log(dose)": "rising",
        "region": "differs",
    }
    assert "Shapes: line falling, bowl curved" in str(fit.summary())


@pytest.mark.parametrize(
    ("name", "truth"), [("line", lambda v: -2 * v), ("bowl", np.square), ("echo", lambda v: 0 * v)]
)
def test_an_effect_is_the_true_curve_around_the_mean(fit, table, name, truth):
    frame = fit.effect(name).frame
    assert list(frame) == ["value", "mean", "lower", "upper"]
    assert np.interp(table[name], frame.value, frame["mean"]).mean() == pytest.approx(
        table.y.mean()
    )
    inner = frame[frame.value.abs() < 1.7]
    expected = truth(inner.value) - truth(table[name]).mean() + table.y.mean()
    assert_allclose(inner["mean"], expected, atol=0.25)


def test_levels_keep_their_labels(fit):
    frame = fit.effect("region").frame.set_index("value")
    assert (frame["mean"] - frame["mean"]["north"]).to_dict() == pytest.approx(REGIONS, abs=0.25)
    assert (frame.lower < frame["mean"]).all() and (frame["mean"] < frame.upper).all()


def test_a_change_in_spread_is_in_the_responses_units(fit):
    frame = fit.effect("fan").frame.query("-1.5 < value < 1.5")
    assert_allclose(frame.spread, 0.7 * np.exp(0.5 * frame.value), rtol=0.25)


def test_an_interaction_shows_in_thirds(fit):
    thirds = fit.effect("a", by="b").frame.groupby("by", sort=False)
    slopes = [np.polyfit(third.value, third["mean"], 1)[0] for _, third in thirds]
    assert slopes == pytest.approx([-1.09, 0, 1.09], abs=0.25)  # the means of a normal's thirds
    pairs = fit.interactions()
    assert list(pairs.iloc[0]) == ["a", "b", 1.0] and pairs.prob[1] < 0.5


def test_a_monotone_transform_makes_no_interaction_and_the_mean_follows_it(x):
    y = np.exp(0.6 * x.u + 0.6 * x.v + 0.5 * np.random.default_rng(2).standard_normal(len(x)))
    results = pycmi.CMI(y, x).fit(**RUN)
    assert results.interactions().prob.max() < 0.5
    frame = results.get_prediction([[0, 0]]).summary_frame(alpha=0.2)
    assert_allclose(frame.iloc[0], np.exp([0.125, -0.64, 0.64]), rtol=0.08)


def test_new_rows_go_through_the_formula_and_their_intervals_cover(fit):
    new, mean = simulate(1500, 5)
    frame = fit.get_prediction(new.drop(columns="y")).summary_frame()
    assert frame.index.equals(new.index)
    assert np.sqrt(np.mean((frame["mean"] - mean) ** 2)) < 0.35
    assert 0.86 < new.y.between(frame.obs_ci_lower, frame.obs_ci_upper).mean() < 0.94


def test_a_missing_predictor_is_integrated_out_given_the_others(fit, table):
    row = {"line": np.nan, "bowl": 1, "a": 0, "b": 0, "fan": -1, "dose": 1, "region": "north"}
    new = pd.DataFrame([row | {"echo": -1.5}, row | {"echo": 1.5}, row | {"echo": 0, "line": 0}])
    frame = fit.get_prediction(new).summary_frame()
    # Given its echo, line has mean 0.8 echo and variance 0.2.
    assert_allclose(frame["mean"], [53.4, 48.6, 51], atol=0.35)
    widths = frame.obs_ci_upper - frame.obs_ci_lower
    assert_allclose(widths, 3.29 * np.sqrt(0.18 + np.array([0.8, 0.8, 0])), rtol=0.3)


def test_doubtful_rows_are_named(fit, table):
    row = table.iloc[:1]
    with pytest.warns(pycmi.DataWarning, match="'west' in row r0, which the model never saw"):
        unseen = fit.predict(row.assign(region="west"))
    assert_series_equal(unseen, fit.predict(row.assign(region=None)))
    with pytest.warns(pycmi.DataWarning, match="'line' holds 40 .* far outside"):
        fit.predict(row.assign(line=40))
    for bad, cause in [(row.drop(columns="dose"), "'dose'"), (row.iloc[:0], "no rows")]:
        with pytest.raises(pycmi.DataError, match=cause):
            fit.predict(bad)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["lime"], "Did you mean 'line'"), (["ones"], "does not vary"), (["a", "a"], "another")],
)
def test_a_bad_name_is_explained(fit, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fit.effect(*arguments)


def test_residuals_are_normal_and_pointwise_shares_add_up(fit, table):
    assert fit.resid.index.equals(table.index)
    assert stats.kstest(fit.resid, "norm").pvalue > 0.01
    assert np.corrcoef(fit.resid, table.y - fit.predict())[0, 1] > 0.8
    shares = fit.pointwise()
    assert_allclose(shares.mean(), fit.params, atol=0.005)
    # A row tells most about the bowl where it is far from the bottom.
    assert shares.bowl[table.bowl.abs() > 2].mean() > 2 * shares.bowl.mean()


def test_a_saved_fit_gives_the_same_answers(fit, table):
    copy = reloaded(fit)
    assert_series_equal(copy.resid, fit.resid)
    assert_series_equal(copy.predict(table[:5]), fit.predict()[:5])
    assert_frame_equal(copy.effect("a", by="region").frame, fit.effect("a", by="region").frame)


def test_the_plots_have_a_panel_each_and_label_an_outlier(fit, x):
    assert [ax.get_xlabel() for ax in fit.plot_effects().axes] == fit.selected
    days = pd.date_range("2020-01-01", periods=len(x))
    y = (x.u + np.arange(len(x)) / 200 + x.v / 2).mask(x.index == 77, 12).mask(x.index == 3)
    results = pycmi.CMI(y, x[["u"]].assign(day=days), missing="drop").fit(**RUN)
    assert results.resid.abs().idxmax() == 77 and 3 not in results.resid
    assert [ax.texts[0].get_text() for ax in results.plot_fit().axes] == ["row 77"] * 4
    assert reloaded(results).effect("day").frame.value.isin(days).all()


def test_a_count_has_its_mean_and_whole_limits(x):
    rate = np.exp(0.5 + 0.7 * x.u)
    results = pycmi.CMI(np.random.default_rng(3).poisson(rate), x).fit(**RUN)
    frame = results.get_prediction([[-1, 0], [1, 0]]).summary_frame(alpha=0.3)
    assert_allclose(frame["mean"], np.exp([-0.2, 1.2]), rtol=0.15)
    assert frame.iloc[:, 1:].to_numpy().tolist() == [[0, 2], [1, 5]]
    assert stats.kstest(results.resid, "norm").pvalue > 0.01


def test_a_yes_or_no_has_a_probability(x):
    yes = np.random.default_rng(4).random(len(x)) < ndtr(-x.u)
    results = pycmi.CMI(np.where(yes, "sick", "healthy"), x).fit(**RUN)
    probit = sm.Probit(yes * 1, sm.add_constant(x.u)).fit(disp=False)
    assert np.abs(results.predict() - probit.predict()).mean() < 0.015
    frame = results.effect("u").frame
    assert_allclose(frame["mean"], probit.predict(sm.add_constant(frame.value)), atol=0.04)
    assert results.shapes["u"] == "falling"
    assert results.effect("u").plot().axes[0].get_ylabel() == "P(y = sick)"


@pytest.mark.parametrize("ordered", [False, True])
def test_classes_have_a_probability_each(x, ordered):
    levels, rng = ["low", "mid", "high"], np.random.default_rng(5)
    chances = softmax(np.outer(x.u, [-1.5, 0, 1.5]) + np.array([0, 0.5, 0.2]), axis=1)
    codes = (rng.random((len(x), 1)) > chances.cumsum(axis=1)).sum(axis=1)
    y = pd.Series(pd.Categorical.from_codes(codes, levels, ordered=ordered))
    results = pycmi.CMI(y, x).fit(**RUN)
    assert np.abs(results.predict()[levels] - chances).to_numpy().mean() < 0.04
    frame = results.effect("u").frame
    assert_allclose(frame.groupby("value")["mean"].sum(), 1)
    assert frame.query("level == 'high'")["mean"].iloc[-1] > 0.9
    assert results.shapes["u"] == ("rising" if ordered else "differs")
    assert stats.kstest(results.resid, "norm").pvalue > 0.01
    limits = results.get_prediction([[2.8, 0]]).summary_frame(0.3).filter(like="obs_ci")
    assert limits.to_numpy().tolist() == [["high", "high"] if ordered else []]
    assert len(results.effect("u", by="v").plot().axes) == 3
    assert len(results.plot_fit().axes) == 4


def test_each_of_several_responses_is_predicted_from_the_predictors_alone(x):
    x, noise = x[:200], 0.5 * np.random.default_rng(6).standard_normal(200)
    y = pd.DataFrame({"first": x.u + noise, "second": x.u - x.v + noise + noise[::-1]})
    results = pycmi.CMI(y, x).fit(**RUN)
    lines = sm.OLS(y, sm.add_constant(x)).fit().predict([[1, 1, 1]])
    assert_allclose(results.predict([[1, 1]])[["first", "second"]], lines, atol=0.15)
    assert results.shapes.tolist() == ["first: rising; second: rising", "second: falling"]
    assert set(results.effect("u").frame.response) == set(results.resid) == set(y)
    assert_allclose(results.pointwise().mean(), results.params, atol=0.01)


def test_a_file_of_format_1_is_served_and_keeps_its_numbers():
    results = pycmi.load(Path(__file__).with_name("version_1") / "CMI.pycmi")
    params, table = results.params, results._fit.table
    assert np.corrcoef(results.predict(), np.nan_to_num(table.responses[0].values))[0, 1] > 0.7
    assert all(results.shapes[results.selected])
    assert results.pointwise().shape == (results.nobs, len(params))
    assert_series_equal(results.params, params)


def test_the_published_model_points_to_the_default(known_table):
    results = pycmi.KunihamaDunson.from_formula("y ~ .", known_table).fit(**RUN)
    for ask in results.predict, results.interactions, results.plot_fit, results.pointwise:
        with pytest.raises(pycmi.DataError, match="Use CMI"):
            ask()
