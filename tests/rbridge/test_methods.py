from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from pycmi import DataError, rbridge
from tests.rbridge.requirements import needs

SHARED = Path(__file__).parents[3] / "shared" / "data"


@pytest.fixture(params=["dependent", "independent", "ties"])
def reference(request):
    if not (SHARED / "hhg-expected.csv").exists():
        pytest.skip("../shared/data/hhg-expected.csv is absent")
    rows = pd.read_csv(SHARED / "hhg-samples.csv", index_col="sample").loc[request.param]
    expected = pd.read_csv(SHARED / "hhg-expected.csv", index_col="sample").loc[request.param]
    return rows[["x1", "x2", "x3"]], rows["y"], expected


def distances(values):
    columns = np.reshape(np.asarray(values), (len(values), -1))
    return cdist(columns, columns)


def u_centred(values):
    d, n = distances(values), len(values)
    centred = d - (d.sum(0) + d.sum(1)[:, None]) / (n - 2) + d.sum() / ((n - 1) * (n - 2))
    np.fill_diagonal(centred, 0)
    return centred.ravel()


@needs("HHG")
def test_hhg_reproduces_the_reference(reference):
    x, y, expected = reference
    result = rbridge.hhg_test(x, y, permutations=2000, seed=0)
    for name in ["sum_chisq", "sum_lr", "max_chisq", "max_lr"]:
        assert result.details[name] == pytest.approx(expected[name], rel=1e-12)
    assert result.statistic == result.details["sum_chisq"]
    # Both p-values are random, and the reference comes from 10,000 permutations.
    p = expected["p_sum_chisq"]
    assert result.pvalue == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) * (1 / 2000 + 1 / 10_000)))


@needs("energy")
def test_distance_correlation_reproduces_the_reference(reference):
    x, y, expected = reference
    assert rbridge.dcov_test(x, y, 9).details["dcor"] == pytest.approx(expected["dcor"], rel=1e-12)


@needs("energy")
def test_distance_covariance_follows_its_definition(chain):
    x = chain[["z", "cause"]]
    a, b = (d - d.mean(0) - d.mean(1)[:, None] + d.mean() for d in map(distances, (x, chain.y)))
    result = rbridge.dcov_test(x, chain.y, permutations=99, seed=0)
    assert result.statistic == pytest.approx(len(x) * np.mean(a * b))
    assert (result.pvalue, result.reject, result.nobs) == (0.01, True, 150)


@needs("energy")
def test_partial_distance_correlation_follows_its_definition(chain):
    x, y, z = map(u_centred, (chain.cause, chain.y, chain.z))
    a, b = (v - z * (v @ z) / (z @ z) for v in (x, y))
    result = rbridge.pdcov_test(chain.cause, chain.y, chain.z, permutations=9)
    assert result.details["pdcor"] == pytest.approx(a @ b / np.sqrt((a @ a) * (b @ b)))


@needs("glmnet")
def test_lasso_gives_slopes_by_name(chain):
    result = rbridge.lasso_test(chain[["cause", "proxy"]], chain.y, chain.z, seed=0)
    assert result.details == pytest.approx({"cause": 1, "proxy": 0}, abs=0.15)
    assert (result.pvalue, result.reject) == (None, True)
    assert rbridge.lasso_test(chain.cause, chain.y, seed=0).reject


@needs("glmnet")
def test_lasso_drops_what_adds_nothing(chain):
    result = rbridge.lasso_test(chain.proxy, 2 * chain.z, chain.z, seed=0)
    assert (result.statistic, result.reject) == (0, False)


@needs("comets")
@pytest.mark.parametrize("test", [rbridge.gcm_test, rbridge.pcm_test])
def test_covariance_measures_condition_on_z(test, chain):
    assert test(chain.cause, chain.y, chain.z, trees=50, seed=0).pvalue < 0.001
    assert test(chain.proxy, chain.y, chain[["z", "cause"]], trees=50, seed=0).pvalue > 0.001


@needs("comets")
def test_gcm_counts_a_factor_as_its_levels_less_one(chain):
    group = pd.qcut(chain.cause, 3, labels=list("abc")).astype(str)
    assert rbridge.gcm_test(group, chain.y, chain.z, trees=20, seed=0).details["df"] == 2


@pytest.mark.parametrize(
    ("test", "size"),
    [
        pytest.param(rbridge.hhg_test, 200, marks=needs("HHG")),
        pytest.param(rbridge.dcov_test, 200, marks=needs("energy")),
        pytest.param(rbridge.pdcov_test, 200, marks=needs("energy")),
        pytest.param(rbridge.lasso_test, 3, marks=needs("glmnet")),
        pytest.param(rbridge.gcm_test, 10, marks=needs("comets")),
        pytest.param(rbridge.pcm_test, 10, marks=needs("comets")),
    ],
)
def test_the_seed_decides_the_result(test, size, chain):
    rows = chain[:40]
    marginal = test in (rbridge.hhg_test, rbridge.dcov_test)
    data = (rows.proxy, rows.cause) if marginal else (rows.cause + rows.y, rows.proxy, rows.z)
    if test is rbridge.lasso_test:
        data = (rows.cause, rows.y, rows[["z", "proxy"]])
    first, again, *others = (test(*data, size, seed) for seed in (1, 1, 2, 3, 4, 5))
    assert first == again
    assert any((r.statistic, r.pvalue) != (first.statistic, first.pvalue) for r in others)


def test_questions_that_a_test_cannot_answer_are_refused(chain):
    with pytest.raises(DataError, match="z is empty"):
        rbridge.gcm_test(chain.cause, chain.y, [])
    with pytest.raises(DataError, match="PCM needs y to be one"):
        rbridge.pcm_test(chain.cause, chain[["y", "proxy"]], chain.z)
    with pytest.raises(ValueError, match="permutations"):
        rbridge.hhg_test(chain.cause, chain.y, permutations=0)
