"""What the default model keeps of a table."""

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri
from scipy.stats import rankdata

from pycmi.data import make_table
from pycmi.models.cmi.encoding import encode
from tests.reference import cmi_model as model

NOISE = default_rng(0).normal(size=400)


def encoded(y, x, **options):
    return encode(make_table(y, x, **options))


def assert_same(actual, expected):
    for name, array in vars(expected).items():
        assert_array_equal(getattr(actual, name), array, err_msg=name)


@pytest.mark.parametrize(
    "transform", [np.sqrt, np.log1p, lambda v: v**3 - 7, lambda v: 1e-200 * v, lambda v: v + 1e6]
)
def test_an_increasing_transform_changes_nothing(mixed_table, transform):
    frames = mixed_table(["inflated", "ordinal", "continuous"], rows=300, missing=0.1)
    changed = [f.assign(**transform(f.select_dtypes("number"))) for f in frames]
    assert_same(encoded(*changed), encoded(*frames))


def test_the_names_of_a_responses_categories_change_nothing(mixed_table):
    y, x = mixed_table(["categorical"])
    assert_same(encoded(y.replace({"a": "z", "d": "0"}), x), encoded(y, x))


def test_scores_are_those_of_the_ranks_with_a_little_noise():
    data = encoded(np.exp(NOISE), NOISE[::-1] ** 3)
    expected = ndtri((rankdata(NOISE) - 0.5) / len(NOISE))
    for noise in data.lower[0] - expected, data.scores[::-1, 0] - expected:
        assert noise.std() == pytest.approx(0.005, rel=0.15) and np.abs(noise).max() < 0.025
    assert_array_equal(data.lower, data.upper)
    assert_array_equal(data.inputs, data.scores.T)


@pytest.mark.parametrize(("repeats", "heavy"), [(3, False), (4, True), (100, True)])
def test_a_value_in_a_hundredth_of_the_rows_fills_an_interval(repeats, heavy):
    column = np.maximum(default_rng(1).permutation(400) - repeats + 1, 0)
    data, zero = encoded(column, np.c_[column + 0.5]), column == 0
    top, middle = ndtri([repeats / 400, repeats / 800])
    assert len(set(data.scores[zero, 0])) == repeats
    assert_array_equal(data.lower[0] < data.upper[0], zero & heavy)
    assert_allclose(data.ties, np.reshape([-inf, top, middle] * heavy, (-1, 3)))
    if heavy:
        assert set(data.lower[0, zero]) == {-inf} and set(data.upper[0, zero]) == {top}
        assert set(data.inputs[0, zero]) == {middle}


def test_ties_are_broken_without_regard_to_the_order_of_the_rows_or_to_other_columns():
    column = np.r_[np.zeros(350), 1:51]
    data = encoded(NOISE, np.c_[column, column[np.r_[:350, 399:349:-1]]])
    correlations = np.corrcoef([*data.scores[:350].T, np.arange(350)])
    assert np.abs(correlations - np.eye(3)).max() < 4 / np.sqrt(350)


def test_snapping_moves_only_the_scores_within_a_tie():
    data = encoded(NOISE, np.clip(np.where(np.abs(NOISE) < 0.2, 0, NOISE), -1.5, 1))
    assert len(data.ties) == 3
    scores = np.r_[np.linspace(-4, 4, 101), data.ties[1, :2]]
    assert_array_equal(data.snap(0, scores), model.snap(scores, data.ties))


@pytest.mark.parametrize(("values", "discrete"), [(2, True), (10, True), (11, False)])
def test_up_to_ten_values_are_discrete(values, discrete):
    column = np.r_[np.zeros(1200), np.arange(values)]  # the late values count too
    data = encoded(default_rng(1).normal(size=len(column)), column)
    assert data.discrete.tolist() == [discrete]


def test_levels_and_gaps():
    x = pd.DataFrame(
        {
            "grade": [5, 1, nan, 1, 2, 1] * 4,
            "size": np.r_[nan, 1.5:23.5, nan],
            "colour": ["r", "g", None, "b", "r", "r"] * 4,
        }
    )
    data = encoded(NOISE[:24], x)
    assert data.variable_of.tolist() == [1, 0, 2] and data.unordered.tolist() == [0, 0, 1]
    assert data.first_level.tolist() == [0, 1, 4, 7]
    assert data.codes[[0, 1, 4], 1].tolist() == [3, 1, 2]
    assert_allclose(data.level_values[1:4], ndtri([0.3, 0.7, 0.9]))
    assert_allclose(data.level_prior[1:4], 3 * np.array([0.6, 0.2, 0.2]) / 2)
    assert_array_equal(model.gap_cells(data), np.nonzero(x[["size", "grade", "colour"]].isna()))


def test_categories_become_questions_from_the_commonest_down():
    y = pd.Series(["rare", "common", "middling", "common", "common", "middling", None] * 3)
    data = encoded(y, NOISE[:21])
    first, second = ndtri([1 / 2, 1 / 3])
    assert_allclose(data.lower[0, :7], [-inf, first, -inf, first, first, -inf, -inf])
    assert_allclose(data.upper[0, :7], [first, inf, first, inf, inf, first, inf])
    assert_allclose(data.lower[1, :7], [-inf, -inf, second, -inf, -inf, second, -inf])
    assert_allclose(data.upper[1, :7], [second, inf, inf, inf, inf, inf, inf])
    assert data.available.tolist() == [1, 1] and data.binary.all()
    assert_array_equal(data.complete, np.flatnonzero(y.notna()))


def test_responses_are_chained_from_the_most_complete_down():
    y = pd.DataFrame(default_rng(1).normal(size=(400, 2)), columns=["patchy", "full"])
    y.loc[10:29, "patchy"], y.loc[:4, "full"] = nan, nan
    data = encoded(y, NOISE)
    assert data.available.tolist() == [1, 2]
    assert_array_equal(np.isfinite(data.lower), [y.full.notna(), y.notna().all(axis=1)])
    assert_array_equal(data.inputs[1, 5:], data.lower[0, 5:])
    assert_array_equal(data.complete, np.r_[5:10, 30:400])


def test_swaps_between_variables_are_symmetric_and_always_possible(make_mixture):
    """The sampler's ratio for a swap relies on both."""
    neighbours = make_mixture(["count", "binary"], missing=0.1).data.neighbours
    assert_array_equal(neighbours, neighbours.T)
    assert np.all(np.abs(neighbours) > 0)
