"""Geweke's test of the compiled sampler. The model is written out afresh here, as a simulator."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.special import expit, logit, logsumexp

from pycmi import KunihamaDunsonPrior
from pycmi.models.kunihama_dunson.encoding import Coding, Encoded
from pycmi.models.kunihama_dunson.mixture import PaperMixture
from tests.reference import geweke
from tests.reference.kunihama_dunson import log_densities

ROWS, COMPONENTS, RESPONSE_VARIANCE = 6, 3, 0.7

# Lighter tails than the paper's, under which simulated counts overflow.
PRIOR = KunihamaDunsonPrior(
    concentration_shape=2,
    concentration_rate=1.5,
    mean_variance=0.8,
    variance_shape=3,
    variance_scale=1.5,
    slab_shape=2.5,
    slab_scale=0.6,
    exclusion_a=2,
    exclusion_b=1.5,
)

# A positive column is a continuous one after a logarithm, which test_model.py checks.
CODINGS = {
    "continuous": Coding("exact", 2, 3, 2, 3),
    "percent": Coding("percent", 40, 45, 40, 45),
    "count": Coding("count", 0.7, 0.6, 3, 6),
    "binary": Coding("levels", 0, 1, 0.4, 0.5, np.array([0.3])),
    "ordinal": Coding("levels", 0, 1, 1.5, 1.1, np.array([-0.8, 0.1, 0.9])),
}


def draw_prior(rng):
    p = len(CODINGS)
    concentration = rng.gamma(PRIOR.concentration_shape) / PRIOR.concentration_rate
    log_left = -rng.exponential(size=COMPONENTS - 1) / concentration  # log(1 - V)
    exclusion = rng.beta(PRIOR.exclusion_a, PRIOR.exclusion_b)
    slabs = PRIOR.slab_scale / rng.gamma(PRIOR.slab_shape, size=(COMPONENTS, p + 1))
    variances = PRIOR.variance_scale / rng.gamma(PRIOR.variance_shape, size=slabs.shape)
    return {
        "concentration": np.array([concentration]),
        "log_weights": np.r_[np.log(-np.expm1(log_left)), 0] + np.r_[0, log_left.cumsum()],
        "means": rng.normal(0, np.sqrt(PRIOR.mean_variance), (COMPONENTS, p)),
        "variances": variances[:, 1:].copy(),
        "noise_variances": RESPONSE_VARIANCE * variances[:, 0],
        "slab_variances": slabs,
        "coefficients": rng.normal(0, np.sqrt(slabs)) * (rng.random(slabs.shape) > exclusion),
        "inclusion_log_odds": np.array([-logit(exclusion)]),
    }


def observe(coding, standardised):
    latent = coding.centre + coding.spread * standardised
    if coding.kind == "count":
        return np.floor(np.exp(np.minimum(latent, 25)))
    if coding.kind == "levels":
        return np.searchsorted(coding.cuts, latent).astype(float)
    return np.clip(latent, 0, 100) if coding.kind == "percent" else latent


def draw_data(response, state, rng):
    labels = np.argmax(state["log_weights"] + rng.gumbel(size=(ROWS, COMPONENTS)), axis=1)
    latent = rng.normal(state["means"][labels], np.sqrt(state["variances"][labels]))
    predictors = [(observe(c, v), c) for c, v in zip(CODINGS.values(), latent.T, strict=True)]
    x = np.column_stack([np.ones(ROWS), *(coding.regressors(v) for v, coding in predictors)])
    fitted = (x * state["coefficients"][labels]).sum(axis=1)
    y = observe(response, rng.normal(fitted, np.sqrt(state["noise_variances"][labels])))
    y[x[:, 1] > 1] = np.nan  # missing at random, but not completely so
    return Encoded.from_values(response.intervals(y), 0, RESPONSE_VARIANCE, predictors)


def statistics(state, data):
    weights, beta = np.exp(state["log_weights"]), state["coefficients"]
    by_column = {
        "mean": state["means"],
        "squared mean": np.tanh(state["means"] ** 2),
        "log variance": np.log(state["variances"]),
        "included": beta != 0,
        "coefficient size": np.tanh(np.abs(beta)),
    }
    return {
        "log concentration": np.log(state["concentration"][0]),
        "first weight": weights[0],
        "last weight": weights[-1],
        "inclusion": expit(state["inclusion_log_odds"][0]),
        "log noise": weights @ np.log(state["noise_variances"]),
        "log slab": np.log(state["slab_variances"]).mean(),
        "slab given coefficient": np.mean(np.log(state["slab_variances"]) * np.tanh(np.abs(beta))),
        "log likelihood": np.tanh(logsumexp(log_densities(state, data), axis=1) / 10).mean(),
        **{f"{name} {j}": v for name, a in by_column.items() for j, v in enumerate(weights @ a)},
    }


def run(response, prior=PRIOR, chains=700):
    def sweep(state, data, rng):
        PaperMixture(data, COMPONENTS, prior).advance(state, rng, 3, 1)

    simulate = partial(draw_data, CODINGS[response])
    rng = np.random.default_rng(0)
    return geweke.z_scores(draw_prior, simulate, sweep, statistics, chains=chains, steps=4, rng=rng)


@pytest.mark.parametrize("response", CODINGS)
def test_the_sampler_keeps_the_joint_distribution(response):
    assert not geweke.failures(run(response))


def test_a_sampler_of_a_slightly_different_posterior_fails():
    scores = run("count", replace(PRIOR, variance_shape=PRIOR.variance_shape + 0.5))
    assert "log noise" in geweke.failures(scores)
