"""The compiled sampler against its NumPy twin, and the promises of the Mixture contract."""

from copy import deepcopy

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal

from pycmi import CMI, CMIPrior
from pycmi.models.cmi import layout
from pycmi.models.cmi.posterior import used_terms
from tests.reference import cmi_model as model
from tests.reference import cmi_sampler as twin

# No two alike, so that a hyperparameter in the wrong place shows.
ODD_PRIOR = CMIPrior(
    concentration=0.4,
    mean_terms=13,
    variance_terms=6,
    novelty=1.7,
    slab_scale=0.15,
    variance_slab_scale=0.3,
    expert_concentration=0.9,
    transform_shape=2.2,
)


def without_spare_slots(state):
    state = deepcopy(state)
    for r, regression in enumerate(model.regressions(state)):
        regression.write(state, r)
    return state


def assert_matches_twin(mixture, state, sweeps):
    """Start both from the same state in each sweep, so that rounding does not build up."""
    rng, twin_rng = default_rng(2), default_rng(2)
    for _ in range(sweeps):
        expected = deepcopy(state)
        mixture.advance(state, rng, 1, 1)
        twin.sweep(expected, mixture.data, mixture.prior, twin_rng)
        for name, actual in without_spare_slots(state).items():
            assert_allclose(actual, expected[name], rtol=1e-7, atol=1e-9, err_msg=name)
        assert rng.bit_generator.state == twin_rng.bit_generator.state


def assert_same(actual, expected):
    assert actual.keys() == expected.keys()
    for name in expected:
        assert_array_equal(actual[name], expected[name], err_msg=name)


@pytest.mark.parametrize("prior", [CMIPrior(), ODD_PRIOR], ids=["default", "odd"])
def test_sweeps_match_the_twin_draw_for_draw(make_mixture, warm_state, kind, prior):
    mixture = make_mixture([kind], missing=0.1, prior=prior)
    assert_matches_twin(mixture, warm_state(mixture), 7)


@pytest.mark.parametrize(
    "table",
    [
        {"responses": ["inflated", "categorical", "continuous"], "missing": 0.05},
        {"responses": ["continuous"], "predictors": ["binary", "categorical"], "missing": 0.1},
        {"responses": ["ordinal"], "predictors": ["continuous"]},
        {"responses": ["continuous"], "missing": 0.6},
        {"responses": ["continuous"], "rows": 20, "components": 25},
        {"responses": ["count"], "rows": 8300},
    ],
    ids=["chain", "no scores", "one score", "mostly gaps", "empty components", "two stripes"],
)
def test_the_first_sweeps_match_the_twin(make_mixture, table):
    mixture = make_mixture(**table)
    assert_matches_twin(mixture, mixture.start(default_rng(1)), 4)


def test_a_wide_mixture_moves_less_often_once_it_has_settled():
    x = default_rng(0).normal(size=(30, 21))
    mixture = CMI(x[:, 0], x[:, 1:], components=2)._mixture
    state, moved = mixture.start(default_rng(1)), []
    state["sweeps"][0] = 495
    for sweep in range(495, 506):
        before = state["roots"].copy()
        assert_matches_twin(mixture, state, 1)
        moved += [sweep] * (not np.array_equal(state["roots"], before))
    assert moved == [495, 498, 500, 505]


def test_lopsided_swaps_match_the_twin(make_mixture, warm_state):
    """Most tables propose a swap and its reverse about equally often, which hides their ratio."""
    mixture = make_mixture(["continuous"], rows=20, prior=ODD_PRIOR)
    weights = (-5.0) ** np.arange(6)
    mixture.data.neighbours[:] = np.outer(weights, weights)
    assert_matches_twin(mixture, warm_state(mixture), 25)


def test_the_twin_stops_at_the_same_number_of_terms(make_mixture):
    prior = CMIPrior(
        mean_terms=900, variance_terms=900, slab_scale=0.002, variance_slab_scale=0.002
    )
    mixture = make_mixture(["continuous"], rows=30, prior=prior)
    state = mixture.start(default_rng(1))
    regression = model.Regression.read(state, 0)
    terms = [model.Term((model.Factor(t % 6, "step"),), slab=1e-6) for t in range(60)]
    regression.mean, regression.variance = regression.mean + terms, terms[:16]
    regression.write(state, 0)
    assert_matches_twin(mixture, state, 3)


def test_a_kept_draw_is_the_state(make_mixture, warm_state):
    mixture = make_mixture(["count", "binary"], missing=0.1)
    state = warm_state(mixture)
    kept = mixture.sample(state, default_rng(2), 11, 2, 1)
    mixture.check(kept)
    assert_array_equal(kept["heads"][-1], state["heads"])
    assert_array_equal(kept["level_values"][-1], state["level_values"])
    assert_array_equal(kept["terms"][-len(used_terms(state)) :], used_terms(state))
    assert kept["occupied"][-1] == len(set(state["labels"]))
    for name in "log_weights", "log_shares", "effects", "imputed":
        assert len(kept[name]) == 2
        assert_allclose(kept[name][-1], state[name], rtol=1e-6, err_msg=name)


def test_draws_depend_neither_on_threads_nor_on_how_the_run_is_cut(make_mixture):
    mixture = make_mixture(["count"], rows=13_000, missing=0.02)
    whole, cut = mixture.start(default_rng(1)), mixture.start(default_rng(1))
    expected = mixture.sample(whole, default_rng(2), 12, 1, 1)
    rng = default_rng(2)
    parts = [mixture.sample(cut, rng, draws, 1, threads) for draws, threads in ((2, 2), (1, 3))]
    parts.append(mixture.sample(cut, rng, 9, 1, 1))
    assert_same({name: np.concatenate([p[name] for p in parts]) for name in expected}, expected)
    assert_same(cut, whole)


def test_a_yes_or_no_response_is_a_probit(make_mixture, warm_state):
    mixture = make_mixture(["binary", "categorical", "ordinal"])
    assert mixture.data.binary.tolist() == [True, True, True, True, False]
    for regression in model.regressions(warm_state(mixture))[:4]:
        assert regression.weights.tolist() == [1, 0, 0] and not regression.variance
        assert regression.precision * regression.precisions[0] == model.PROBIT_PRECISION
        assert_array_equal(regression.slopes, 1)


@pytest.mark.parametrize("spoil", [lambda a: a[:-1], lambda a: a.astype(np.float32)])
def test_a_state_of_the_wrong_form_is_refused(make_mixture, warm_state, spoil):
    mixture = make_mixture(["count"], missing=0.1)
    state = warm_state(mixture)
    for name in state.keys() - {"kept"}:
        with pytest.raises((ValueError, IndexError)):
            mixture.advance(state | {name: spoil(state[name])}, default_rng(), 1, 1)


@pytest.mark.parametrize("extreme", [0, -1, 5e-324, 1e300, np.inf, np.nan])
def test_an_absurd_state_neither_hangs_nor_corrupts_an_index(make_mixture, warm_state, extreme):
    mixture = make_mixture(["count"], missing=0.1)
    state = warm_state(mixture)
    places = [(name, ...) for name, array in state.items() if array.dtype == float]
    places += [("heads", (..., field)) for field in range(layout.HEAD_FIELDS)]
    places += [("terms", (..., field)) for field in range(layout.TERM_FIELDS)]
    for name, place in places:
        absurd = deepcopy(state)
        absurd[name][place] = extreme
        try:
            mixture.advance(absurd, default_rng(2), 4, 1)
        except (ValueError, FloatingPointError):
            continue
        mixture.advance(absurd, default_rng(2), 0, 1)  # checks every index
