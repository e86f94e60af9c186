"""The compiled sampler against its NumPy twin, and the promises of the Mixture contract."""

from copy import deepcopy

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal

from pycmi import KunihamaDunson, KunihamaDunsonPrior
from tests.reference import kunihama_dunson as twin

# No two alike, so that a hyperparameter in the wrong place shows.
ODD_PRIOR = KunihamaDunsonPrior(
    concentration_shape=1.1,
    concentration_rate=0.7,
    mean_variance=1.9,
    variance_shape=2.3,
    variance_scale=0.4,
    slab_shape=0.8,
    slab_scale=0.3,
    exclusion_a=2.1,
    exclusion_b=1.3,
)


def warm_state(mixture):
    rng = default_rng(1)
    state = mixture.start(rng)
    mixture.advance(state, rng, 50, 1)
    return state


def assert_same(actual, expected):
    assert actual.keys() == expected.keys()
    for name in expected:
        assert_array_equal(actual[name], expected[name], err_msg=name)


def test_log_densities_match_the_twin(mixed_model, scale):
    mixture = mixed_model(scale, rows=300)._mixture
    state = warm_state(mixture)
    compiled = mixture._sampler(state, default_rng(), 1).log_densities()
    expected = twin.log_densities(state, mixture.data)
    # The kernel may skip work on a component whose chance is below the precision of a uniform.
    negligible = expected.max(axis=1, keepdims=True) - 37
    assert_allclose(np.maximum(compiled, negligible), np.maximum(expected, negligible), rtol=1e-10)


@pytest.mark.parametrize("prior", [KunihamaDunsonPrior(), ODD_PRIOR])
def test_sweeps_match_the_twin_draw_for_draw(mixed_model, scale, prior):
    assert_sweeps_match(mixed_model(scale, prior=prior)._mixture)


@pytest.mark.parametrize("components", [1, 3, 70])
def test_sweeps_match_the_twin_with_any_number_of_components(mixed_model, components):
    assert_sweeps_match(mixed_model("count", components=components)._mixture)


def test_sweeps_match_the_twin_when_a_component_outgrows_the_cache(mixed_model):
    model = mixed_model("continuous", 90_000, ["continuous", "positive"], components=1)
    assert_sweeps_match(model._mixture)


def assert_sweeps_match(mixture):
    state = warm_state(mixture)
    expected, rng, twin_rng = deepcopy(state), default_rng(2), default_rng(2)
    for _ in range(4):
        kept = mixture.sample(state, rng, 1, 1, 1)
        counts = twin.sweep(expected, mixture.data, mixture.prior, twin_rng)
        for name in expected:
            assert_allclose(state[name], expected[name], rtol=1e-8, atol=1e-10, err_msg=name)
        assert kept["occupied"][0] == np.count_nonzero(counts)


def test_a_kept_draw_is_the_state(mixed_model):
    mixture = mixed_model("count")._mixture
    state = warm_state(mixture)
    kept = {name: a[-1] for name, a in mixture.sample(state, default_rng(2), 3, 2, 1).items()}
    assert_array_equal(kept["log_weights"], state["log_weights"])
    assert_array_equal(kept["intercepts"], state["coefficients"][:, 0])
    assert_allclose(kept["noise_sds"] ** 2, state["noise_variances"])
    assert_allclose(kept["slopes"], state["coefficients"][:, 1:], rtol=1e-6)
    assert_allclose(kept["means"], state["means"], rtol=1e-6)
    assert_allclose(kept["sds"] ** 2, state["variances"], rtol=1e-6)


def test_draws_depend_neither_on_threads_nor_on_how_the_run_is_cut(mixed_model):
    mixture = mixed_model("count", rows=22_000)._mixture
    whole, cut = mixture.start(default_rng(1)), mixture.start(default_rng(1))
    expected = mixture.sample(whole, default_rng(2), 1, 5, 1)
    rng = default_rng(2)
    mixture.advance(cut, rng, 1, 3)
    mixture.sample(cut, rng, 1, 3, 2)
    assert_same(mixture.sample(cut, rng, 1, 1, 3), expected)
    assert_same(cut, whole)


def test_starts_are_dispersed(mixed_model):
    mixture = mixed_model("count")._mixture
    first, second = mixture.start(default_rng(1)), mixture.start(default_rng(2))
    assert not np.allclose(first["means"], second["means"])
    assert mixture.sample(first, default_rng(3), 1, 1, 1)["occupied"][0] > 15


def test_the_sticks_survive_a_concentration_near_zero():
    x = default_rng(0).normal(size=(50, 2))
    prior = KunihamaDunsonPrior(concentration_shape=1e-5, concentration_rate=1e5)
    mixture = KunihamaDunson(x[:, 0], x[:, 1], prior=prior)._mixture
    state = warm_state(mixture)
    posterior = mixture.sample(state, default_rng(2), 20, 50, 1)
    assert posterior["log_weights"].min() < -1e4
    mixture.check(posterior)


@pytest.mark.parametrize(
    "spoil", [lambda a: a[:-1], lambda a: a * np.nan, lambda a: a.astype(np.float32)]
)
def test_a_damaged_state_is_refused(mixed_model, spoil):
    mixture = mixed_model("count")._mixture
    state = warm_state(mixture)
    for name in state:
        with pytest.raises(ValueError, match=name):
            mixture.advance(state | {name: spoil(state[name])}, default_rng(), 1, 1)


@pytest.mark.parametrize("extreme", [5e-324, 1e-300, 1e300, 1.7e308])
def test_an_absurd_state_neither_hangs_nor_leaves_the_components(mixed_model, extreme):
    mixture = mixed_model("count")._mixture
    state = warm_state(mixture)
    for name in state:
        absurd = deepcopy(state) | {name: np.full_like(state[name], extreme)}
        occupied = mixture.sample(absurd, default_rng(2), 3, 1, 1)["occupied"]
        assert occupied.min() >= 1 and occupied.max() <= 20
