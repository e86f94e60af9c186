"""A doctored posterior is refused before a kernel can index by it."""

from copy import deepcopy

import numpy as np
import pytest
from numpy.random import default_rng

from pycmi.models.cmi import layout

FIRST_TERM = layout.INTERCEPTS


@pytest.fixture
def fitted(make_mixture, warm_state):
    mixture = make_mixture(["count", "continuous"], missing=0.1)
    posterior = mixture.sample(warm_state(mixture), default_rng(2), 12, 1, 1)
    assert posterior["heads"][0, 0, layout.MEAN_TERMS] > FIRST_TERM
    mixture.check(posterior)
    return mixture, posterior


@pytest.mark.parametrize(
    "spoil",
    [
        lambda a: a[:-1],
        lambda a: a[..., :-1].copy(),
        lambda a: a[None],
        lambda a: a.astype(np.int8),
    ],
)
def test_a_wrong_form_is_refused(fitted, spoil):
    mixture, posterior = fitted
    for name, array in posterior.items():
        with pytest.raises(ValueError, match="mixture"):
            mixture.check(posterior | {name: spoil(array)})


def test_a_missing_or_infinite_array_is_refused(fitted):
    mixture, posterior = fitted
    for name, array in posterior.items():
        with pytest.raises(ValueError, match=name):
            mixture.check({key: value for key, value in posterior.items() if key != name})
        if array.dtype.kind == "f":
            with pytest.raises(ValueError, match=name):
                mixture.check(posterior | {name: np.full_like(array, np.inf)})


def test_an_impossible_index_is_refused(fitted):
    mixture, posterior = fitted
    data = mixture.data
    cell = np.argmax(data.gap_variables == data.scores.shape[1])
    for name, place, values in [
        ("heads", (0, 0, layout.MEAN_TERMS), [3, 4, 4.5, 65]),
        ("heads", (0, 1, layout.VARIANCE_TERMS), [-1, 16, 17]),
        ("terms", (0, layout.DEGREE), [1]),
        ("terms", (FIRST_TERM, layout.DEGREE), [0, 1.5, 4]),
        ("terms", (FIRST_TERM, layout.EXPERT), [-2, 3]),
        ("terms", (FIRST_TERM, layout.VARIABLES), [-1, 0.5, data.available[0], 2**40]),
        ("terms", (FIRST_TERM, layout.SHAPE_CODES), [-1, 8]),
        ("imputed", (1, cell), [0, 1.5, data.first_level[2]]),
    ]:
        for value in values:
            doctored = deepcopy(posterior)
            doctored[name][place] = value
            with pytest.raises(ValueError, match="mixture"):
                mixture.check(doctored)


def test_another_tables_posterior_is_refused(fitted, make_mixture):
    with pytest.raises(ValueError, match="mixture"):
        make_mixture(["count"], missing=0.1).check(fitted[1])
