import arviz
import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

import pycmi
from pycmi.datasets import case1


@pytest.fixture(scope="module")
def results():
    sample = case1(seed=0)
    exog = sample.exog[["x1", "x4", "x7"]].set_axis(["an age", 4, "x7"], axis=1)
    return pycmi.CMI(sample.endog, exog).fit(draws=200, burn=100, thin=2, chains=2, seed=0)


def test_the_summary_agrees_with_ours(results):
    summary = arviz.summary(results.to_arviz(), round_to="none")
    assert list(summary.index) == ["cmi[an age]", "cmi[4]", "cmi[x7]"]
    assert_allclose(summary["mean"], results.params)
    assert_allclose(summary["ess_bulk"], results.diagnostics["ess_bulk"])
    assert_allclose(summary["r_hat"], results.diagnostics["rhat"])


@pytest.mark.parametrize("plot", [arviz.plot_trace, arviz.plot_forest, arviz.plot_autocorr])
def test_plots_accept_it(results, plot):
    plt.switch_backend("agg")
    plot(results.to_arviz())
    assert plt.gcf().axes[0].has_data()
    plt.close("all")
