"""A doctored encoding or posterior is refused before a kernel can index by it."""

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_array_equal, assert_equal

from pycmi import CMI
from pycmi.models.cmi.mixture import RegressionMixture


@pytest.fixture
def fitted(gappy):
    mixture, state = gappy
    posterior = mixture.sample(state, default_rng(2), 4, 1, 1)
    mixture.check(posterior)
    return mixture, posterior


@pytest.fixture
def rebuild(gappy_model):
    return lambda arrays: RegressionMixture.rebuild(gappy_model._table, arrays, gappy_model.prior)


def doctored(arrays, name, place, value):
    array = arrays[name].copy()
    array[place] = value
    return arrays | {name: array}


def test_the_stored_decisions_give_the_same_answers(fitted, rebuild):
    mixture, posterior = fitted
    again = rebuild(mixture.decisions())
    assert_equal(again.decisions(), mixture.decisions())
    assert_array_equal(*(m.leave_one_out(posterior, range(4), 0) for m in (again, mixture)))
    assert_array_equal(*(m.information(posterior, range(4), 0, [0], []) for m in (again, mixture)))


@pytest.mark.parametrize(
    "spoil", [lambda a: a[:-1], lambda a: a[..., :-1].copy(), lambda a: a[None], np.float16]
)
def test_a_posterior_of_the_wrong_form_is_refused(fitted, spoil):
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
                mixture.check(doctored(posterior, name, -1, np.inf))


def test_an_impossible_draw_is_refused(fitted):
    mixture, posterior = fitted
    total, width = posterior["counts"][:2].sum(), sum(term.width for term in mixture.terms)
    for name, place, values in [
        ("entries", (0, 0), [-1, 1, len(mixture.data.parts)]),
        ("entries", (-1, 1), [-1, 5]),
        ("entries", (-1, 2), [-1, width]),
        ("counts", slice(2), [(-1, total + 1), (total, 1)]),
        ("chosen", (0, 0), [mixture.gaps.values.shape[1]]),
        ("slopes", (0, 0, 0), [0, -1]),
        ("precisions", (0, 0, 0), [0, -1]),
        ("shares", (0, 0), [0, (1.5, -0.5, 0)]),
    ]:
        for value in values:
            with pytest.raises(ValueError, match="mixture"):
                mixture.check(doctored(posterior, name, place, value))


def test_another_tables_arrays_are_refused(fitted, rebuild, known_table):
    other = CMI(known_table.y, known_table.strong)._mixture
    with pytest.raises(ValueError, match="mixture"):
        other.check(fitted[1])
    with pytest.raises(ValueError, match="mixture"):
        rebuild(other.decisions())


def test_a_missing_cut_or_undefined_decision_is_refused(gappy_mixture, rebuild):
    decisions, accepted = gappy_mixture.decisions(), []
    for name, array in decisions.items():
        spoiled = {
            "missing": {key: value for key, value in decisions.items() if key != name},
            "cut": decisions | {name: array[:-1]},
        }
        if array.dtype.kind == "f":
            spoiled["undefined"] = doctored(decisions, name, -1, np.nan)
        for how, arrays in spoiled.items():
            try:
                rebuild(arrays)
            except ValueError:
                continue
            accepted.append((name, how))
    assert not accepted


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("table.order", 0, -1),
        ("table.order", 0, 70),
        ("table.order", slice(2), 5),
        ("response.position", 0, 2),
        ("response.parts", 0, 0),
        ("response.parts", 0, 9),
        ("response.classes", 0, 4),
        ("part.experts", 0, 0),
        ("part.experts", 0, 33),
        ("part.knots", 0, -9),
        ("part.knots", -2, -9),
        ("part.weight", 0, -1),
        ("score.points", 0, 1e9),
        ("variable.sources", 0, -1),
        ("variable.sources", 0, 5),
        ("variable.edges", 0, 1),
        ("variable.points", 0, 1e9),
        ("term.factors", 0, -1),
        ("term.factors", 0, 99),
        ("term.factors", 1, 9),
    ],
)
def test_an_impossible_decision_is_refused(gappy_mixture, rebuild, name, place, value):
    with pytest.raises(ValueError, match="mixture"):
        rebuild(doctored(gappy_mixture.decisions(), name, place, value))
