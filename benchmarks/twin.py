"""KunihamaDunson's compiled sampler against the NumPy one that the tests compare it with."""

import numpy as np
from threadpoolctl import threadpool_limits

import pycmi
from benchmarks.measure import Options, Result, Results, timed
from pycmi.datasets import case1
from tests.reference.kunihama_dunson import sweep


def run(options: Options) -> Results:
    """Time a whole compiled chain, and then the twin from where that ended."""
    sample, rng = case1(seed=0), np.random.default_rng(0)
    model = pycmi.KunihamaDunson(sample.endog, sample.exog)
    mixture = model._mixture
    state, (sweeps, twin_sweeps) = mixture.start(rng), options.size((15_000, 300), (200, 3))

    def twin() -> None:
        for _ in range(twin_sweeps):
            sweep(state, mixture.data, model.prior, rng)

    with threadpool_limits(1):
        ours = timed(lambda: mixture.advance(state, rng, sweeps, 1))[0]
        theirs = timed(twin)[0] * sweeps / twin_sweeps
    detail = f"{sweeps:,} sweeps: {ours:.2f} s against {theirs:.0f} s, scaled from {twin_sweeps}"
    label = "KunihamaDunson, n = 100, p = 10: NumPy twin / compiled"
    yield Result(label, theirs / ours, ">=", 10, detail)
