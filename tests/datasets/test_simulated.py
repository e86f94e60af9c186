import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pycmi.datasets import case1, case2, case3, four_clouds, independent_normals

DESIGNS = [case1, case2, case3, four_clouds, independent_normals]
N = 40_000


def is_standard_normal(values):
    return stats.kstest(values, "norm").pvalue > 1e-4


@pytest.mark.parametrize(
    ("design", "predictors", "relevant"),
    [
        (case1, 10, ("x1", "x4", "x7")),
        (case2, 10, ("x1", "x4", "x7")),
        (case3, 10, ("x1", "x4", "x7")),
        (four_clouds, 1, ()),
        (independent_normals, 10, ()),
    ],
)
def test_names_and_shapes(design, predictors, relevant):
    sample = design(seed=0)
    assert (sample.endog.name, len(sample.endog), len(sample.exog)) == ("y", 100, 100)
    assert list(sample.exog) == [f"x{j}" for j in range(1, predictors + 1)]
    assert sample.relevant == relevant


@pytest.mark.parametrize("design", DESIGNS)
def test_noise_is_added_to_the_same_sample(design):
    plain, noisy = design(N, seed=0), design(N, noise=3, seed=0)
    pd.testing.assert_frame_equal(plain.exog, noisy.exog)
    assert is_standard_normal((noisy.endog - plain.endog) / 3)
    assert not plain.exog.equals(design(N, seed=1).exog)


@pytest.mark.parametrize(
    ("design", "mean"), [(case1, "-x1 + x4 - x7"), (case2, "-x1 + exp(x4) - x7**2")]
)
def test_regressions_on_correlated_predictors(design, mean):
    sample = design(N, seed=0)
    lags = np.abs(np.subtract.outer(range(10), range(10)))
    assert_allclose(sample.exog.cov(), 0.7**lags, atol=0.03)
    assert is_standard_normal(sample.endog - sample.exog.eval(mean))


@pytest.mark.parametrize("seed", range(3))
def test_case3_draws_each_row_from_one_of_two_regressions(seed):
    sample = case3(N, seed=seed)
    first = (sample.endog - sample.exog.eval("0.8 * x1**2 - x4")).abs() / 0.7
    second = (sample.endog - sample.exog.eval("-x1 + 1.2 * exp(x7)")).abs()
    assert np.minimum(first, second).max() < 5.5
    assert (first < 3).mean() > 0.49 and (second < 3).mean() > 0.49
    irrelevant = sample.exog.drop(columns=list(sample.relevant))
    assert irrelevant.corrwith(sample.endog, method="spearman").abs().max() < 0.025


def test_four_clouds_are_independent_mixtures():
    sample = four_clouds(N, seed=0)
    for values in sample.endog, sample.exog["x1"]:
        cdf = stats.norm([[-1], [1]], 0.2**0.5).cdf(values).mean(axis=0)
        assert is_standard_normal(stats.norm.ppf(cdf))
    assert abs(sample.endog.corr(sample.exog["x1"])) < 0.025


def test_independent_normals_have_the_identity_covariance():
    sample = independent_normals(N, seed=0)
    assert_allclose(sample.exog.assign(y=sample.endog).cov(), np.eye(11), atol=0.03)


@pytest.mark.parametrize(
    ("name", "value"), [("n", 0), ("n", 2.5), ("n", np.inf), ("noise", -1), ("noise", np.nan)]
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        case1(**{name: value})


def test_a_whole_float_counts_rows():
    assert len(case1(42.0).endog) == 42
