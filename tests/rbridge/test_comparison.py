import numpy as np
import pytest

import pycmi
from pycmi import rbridge
from tests.rbridge.requirements import needs

pytestmark = [
    needs("energy"),
    needs("glmnet"),
    pytest.mark.filterwarnings("ignore::pycmi.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::pycmi.TruncationWarning"),
    pytest.mark.filterwarnings("ignore:.*is left out. The R package"),
]

RUN = {"draws": 50, "burn": 50, "chains": 2, "n_jobs": 1, "seed": 0}


def installed(**packages):
    return [method for method, package in packages.items() if rbridge.available(package)]


def test_each_row_is_that_methods_own_answer(chain):
    table = rbridge.compare(chain.y, chain.cause, chain.z, **RUN)
    forests = installed(GCM="comets", PCM="comets")
    assert list(table.index) == ["pycmi", "partial distance covariance", *forests, "lasso"]
    assert table["reject"].all()

    ours = pycmi.ci_test(chain.y, chain.cause, chain.z, **RUN)
    assert list(table.loc["pycmi"][:4]) == [ours.estimate, *ours.conf_int(), ours.prob_positive]
    assert table.loc["pycmi", "pvalue"] == ours.pvalue
    lasso = rbridge.lasso_test(chain.cause, chain.y, chain.z, seed=0)
    assert table.loc["lasso", "statistic"] == lasso.statistic


@pytest.mark.filterwarnings("ignore::pycmi.DataWarning")
def test_a_constant_z_is_marginal_and_r_gets_the_complete_rows(chain):
    chain = chain[:60].copy()
    chain.loc[:9, "cause"] = np.nan
    table = rbridge.compare(chain[["y", "proxy"]], chain.cause, np.ones(60), **RUN)
    assert list(table.index) == ["pycmi", *installed(HHG="HHG"), "distance covariance"]
    assert table["nobs"].iloc[0] == 60
    assert set(table["nobs"].iloc[1:]) == {50}


def test_a_test_that_cannot_run_is_left_out_aloud(chain):
    rare = np.arange(40) == 0  # Constant in one of the lasso's folds.
    with pytest.warns(RuntimeWarning, match="lasso_test is left out"):
        table = rbridge.compare(chain.y[:40], rare, **RUN)
    assert "lasso" not in table.index
    assert "distance covariance" in table.index
