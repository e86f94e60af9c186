"""The compiled samplers against the NumPy ones that the tests compare them with."""

from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import pycmi
from benchmarks.measure import Options, Result, Results, timed
from pycmi.datasets import case1
from tests.reference import cmi_sampler, kunihama_dunson


def compare(model: Any, twin_sweep: Callable[..., object], options: Options) -> Result:
    """Time a whole compiled chain, and then the twin from where that ended."""
    mixture, rng = model._mixture, np.random.default_rng(0)
    state, (sweeps, twin_sweeps) = mixture.start(rng), options.size((15_000, 300), (200, 3))

    def twin() -> None:
        for _ in range(twin_sweeps):
            twin_sweep(state, mixture.data, model.prior, rng)

    with threadpool_limits(1):
        ours = timed(lambda: mixture.advance(state, rng, sweeps, 1))[0]
        theirs = timed(twin)[0] * sweeps / twin_sweeps
    detail = f"{sweeps:,} sweeps: {ours:.2f} s against {theirs:.0f} s, scaled from {twin_sweeps}"
    label = f"{type(model).__name__}, n = 100, p = 10: NumPy twin / compiled"
    return Result(label, theirs / ours, ">=", 10, detail)


def run(options: Options) -> Results:
    sample = case1(seed=0)
    yield compare(pycmi.KunihamaDunson(sample.endog, sample.exog), kunihama_dunson.sweep, options)
    yield compare(pycmi.CMI(sample.endog, sample.exog), cmi_sampler.sweep, options)
