"""Adapting how often a switch is tried must not change how often it is on."""

import numpy as np

import pycmi
from pycmi._kernels.cmi.sweep import Sampler
from pycmi.inference.diagnostics import mcse


def switches_on(regression, adaptive):
    rng = np.random.default_rng(0)
    state = regression.start(rng)
    if not adaptive:
        del state["history"]
    sampler, kept = Sampler(regression, state, rng), []
    sampler.advance(200)
    for _ in range(3000):
        sampler.advance(1)
        kept.append(state["on"].copy())
    return np.array(kept, float)


def test_adapted_rates_keep_the_posterior_and_move_a_rare_switch_more_often():
    a, b, noise = np.random.default_rng(0).standard_normal((3, 80))
    regression = pycmi.CMI(a + 0.3 * a * b + noise, np.c_[a, b], components=1)._mixture.regression
    regression.switches.birth_rate[:] = 0.05
    adapted, fixed = switches_on(regression, True), switches_on(regression, False)
    common = np.flatnonzero((fixed.mean(axis=0) > 0.15) & (fixed.mean(axis=0) < 0.85))
    assert len(common) >= 3
    for s in common:
        error = np.hypot(mcse(adapted[None, :, s]), mcse(fixed[None, :, s]))
        assert abs(adapted[:, s].mean() - fixed[:, s].mean()) < 4 * error
    flips = [np.abs(np.diff(on[:, common], axis=0)).sum() for on in (adapted, fixed)]
    assert flips[0] > 4 * flips[1]
