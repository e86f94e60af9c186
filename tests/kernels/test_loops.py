"""The small loops against NumPy's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from pycmi._kernels.cmi.loops import count_below, interpolate, tilted


@pytest.mark.parametrize("size", [0, 1, 2, 3, 8, 101])
def test_counting_among_ties(size):
    rng = np.random.default_rng(size)
    ordered, x = np.sort(rng.integers(9, size=size)) * 1.0, rng.integers(-2, 20, (30, 21)).T / 2
    assert_array_equal(count_below(ordered, x), np.searchsorted(ordered, x))


@pytest.mark.parametrize("size", [2, 3, 121])
def test_interpolation_is_flat_beyond_the_points(size):
    rng = np.random.default_rng(size)
    points, table = np.sort(rng.normal(size=size)), rng.normal(size=(4, size)).astype("f4")
    x = np.r_[points, -np.inf, np.inf, 2 * rng.normal(size=600)][None]
    expected = [np.interp(x, points, row) for row in table]
    assert_allclose(interpolate(points, table, x), expected, atol=1e-6)
    assert interpolate(points, table, x[:, :0]).shape == (4, 1, 0)


def test_a_table_must_match_its_points():
    with pytest.raises(ValueError, match="a column for each"):
        interpolate(np.arange(3.0), np.zeros((1, 2), "f4"), np.zeros(1))


def test_an_empty_cell_has_no_chance_however_it_is_tilted():
    rng = np.random.default_rng(0)
    counts, exponents = rng.integers(1, 5, (40, 7)) * 1.0, 3 * rng.normal(size=(40, 7)) + 900
    counts[:, 2], exponents[:, 2] = 0, 1e6
    with np.errstate(divide="ignore"):
        expected = softmax(exponents + np.log(counts), axis=1)
    assert_allclose(tilted(counts, exponents), expected, rtol=1e-10)
