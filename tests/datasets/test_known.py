import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from pycmi.datasets.simulated import known
from pycmi.datasets.simulated.known import KNOWN, ROWS, VARIANCES


def pooled(effect, sets=200):
    rng = np.random.default_rng(0)
    samples = [KNOWN[effect].scenario(seed=rng) for _ in range(sets)]
    y, x = zip(*((sample.endog, sample.exog) for sample in samples), strict=True)
    return pd.concat(y, ignore_index=True), pd.concat(x, ignore_index=True)


@pytest.mark.parametrize("effect", ["linear", "faint", "strong"])
def test_a_linear_truth_is_that_of_least_squares(effect):
    fit, truth = sm.OLS(*pooled(effect)).fit(), pd.Series(KNOWN[effect].truth())
    correlations = np.tanh(np.arcsinh(fit.tvalues[truth.index].abs() / np.sqrt(fit.df_resid)))
    expected = np.sqrt(-np.expm1(-2 * truth))
    assert (np.abs(correlations - expected) < 4 * (1 - expected**2) / np.sqrt(fit.nobs)).all()


def test_faint_and_strong_effects_have_their_stated_sizes():
    nats = np.array(list(KNOWN["faint"].truth().values()))
    assert np.sqrt(ROWS * np.expm1(2 * nats)) == pytest.approx([2.5, 3, 3.5])
    assert sm.OLS(*pooled("strong")).fit().rsquared == pytest.approx(0.99, abs=3e-4)


def test_the_quadrature_gives_the_closed_form_of_a_line():
    exact = known.linear_truth({"x4": 3})["x4"]
    assert known.information("x4", mean=lambda x: 3 * x) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("effect", "law"),
    [
        ("curved", lambda x: (np.exp(x["x4"]) - x["x1"] - x["x7"] ** 2, 1)),
        ("variance-only", lambda x: (x["x1"], np.exp((x["x4"] - x["x7"]) / 2))),
    ],
)
def test_a_curved_truth_is_the_mean_log_ratio_in_simulated_rows(effect, law):
    y, x = pooled(effect, sets=40)
    columns, y = {name: x[[name]].to_numpy() for name in x}, y.to_numpy()[:, None]
    grid = np.linspace(-6, 6, 201)
    for name, truth in KNOWN[effect].truth().items():
        centre = sm.OLS(x[name], x.drop(columns=name)).fit().predict()[:, None]
        others = columns | {name: centre + np.sqrt(VARIANCES[name]) * grid}
        without = np.average(stats.norm.pdf(y, *law(others)), 1, stats.norm.pdf(grid))
        ratios = stats.norm.logpdf(y, *law(columns))[:, 0] - np.log(without)
        assert ratios.mean() == pytest.approx(truth, abs=4 * stats.sem(ratios))
