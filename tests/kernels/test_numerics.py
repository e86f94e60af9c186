import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from pycmi._kernels.common import numerics

INF, NAN = np.inf, np.nan


def test_exp():
    x = np.concatenate([np.linspace(-707, 709.78, 20_001), np.linspace(-1, 1, 2_001)])
    assert_allclose(numerics.exp(x), np.exp(x), rtol=5e-16)
    edges = [-INF, -1e300, -708, 0, 709.79, 1e300, INF, NAN]
    assert_array_equal(numerics.exp(edges), [0, 0, 0, 1, INF, INF, INF, NAN])


def test_log():
    x = np.concatenate([np.geomspace(5e-324, 1e308, 20_001), np.linspace(0.5, 2, 2_001)])
    assert_allclose(numerics.log(x), np.log(x), rtol=7e-16)
    edges = [-INF, -1, -0.0, 0, 1, INF, NAN]
    assert_array_equal(numerics.log(edges), [NAN, NAN, -INF, -INF, 0, INF, NAN])


def test_normal_cdf_keeps_its_relative_accuracy_in_the_lower_tail():
    x = np.arange(-37, 9, 1 / 16)
    assert_allclose(numerics.normal_cdf(x), [float(mpmath.ncdf(v)) for v in x], rtol=3e-15)
    edges = [-INF, -1e200, -40, 40, 1e200, INF, NAN]
    assert_array_equal(numerics.normal_cdf(edges), [0, 0, 0, 1, 1, 1, NAN])


def test_log_normal_interval_in_far_tails_and_for_tiny_widths():
    starts = [-1e4, -300, -38, -9, -2, -0.3, -0.06, -1e-9, 0, 0.01, 1, 7, 45, 1e3]
    widths = [1e-11, 1e-7, 1e-4, 0.004, 0.02, 0.06, 0.12, 0.13, 0.6, 3, 80, INF]
    lo, hi = np.array([(start, start + width) for start in starts for width in widths]).T
    with mpmath.workdps(60):
        mirrored = [(-b, -a) if a > 0 else (a, b) for a, b in zip(lo, hi, strict=True)]
        exact = [float(mpmath.log(mpmath.ncdf(b) - mpmath.ncdf(a))) for a, b in mirrored]
    assert_allclose(numerics.log_normal_interval(lo, hi), exact, rtol=4e-15, atol=1e-14)
    assert_allclose(numerics.log_normal_interval(-hi, -lo), exact, rtol=4e-15, atol=1e-14)


def test_log_normal_interval_at_its_edges():
    lo, hi = [-INF, 1, INF, -INF, NAN, 0], [INF, 1, INF, -INF, 1, NAN]
    assert_array_equal(numerics.log_normal_interval(lo, hi), [0, -INF, -INF, -INF, NAN, NAN])


@pytest.mark.parametrize("shape", [1e-3, 0.25, 1, 40])
def test_log_gamma(shape):
    draws = numerics.log_gamma(np.random.default_rng(0), shape, 20_000)
    assert np.isfinite(draws).all()
    assert stats.kstest(draws, stats.loggamma(shape).cdf).pvalue > 1e-4


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("lo", "hi"),
    [
        *[(-INF, INF), (-1, 1.2), (-0.1, 3), (0.2, INF), (0.3, 1.5), (0.5, 1.4), (0.5, 1.8)],
        *[(2, INF), (3, 3.0001), (40, 40.02), (40, 40.05), (1e4, INF)],
    ],
)
def test_truncated_normal(lo, hi, sign):
    ends = sorted([sign * lo, sign * hi])
    draws = sign * numerics.truncated_normal(np.random.default_rng(0), *ends, 20_000)

    def below(z):
        return -np.expm1(special.log_ndtr(-z) - special.log_ndtr(-lo))

    assert lo <= draws.min() and draws.max() <= hi
    assert stats.kstest(below(draws) / below(hi), "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    ("lo", "hi", "expected"),
    [(NAN, 1, NAN), (0, NAN, 0), (2, 1, 2), (INF, INF, INF), (1e308, INF, 1e308)],
)
def test_truncated_normal_returns_from_degenerate_intervals(lo, hi, expected):
    assert_array_equal(numerics.truncated_normal(np.random.default_rng(0), lo, hi, 5), expected)
