"""The compiled samplers against the NumPy ones that the tests compare them with."""

from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

import pycmi
from benchmarks.measure import Options, Result, Results, timed
from pycmi.datasets import case1
from pycmi.models.base import Model
from pycmi.models.mixture import Arrays
from tests.reference import kunihama_dunson


def compare(
    model: Model, twin: Callable[[Arrays, np.random.Generator], object], options: Options
) -> Result:
    """Time a whole compiled chain, and then the twin from where that ended."""
    mixture, rng = model._mixture, np.random.default_rng(0)
    state, sweeps, twin_sweeps = mixture.start(rng), options.size(15_000, 200), options.size(500, 5)
    with threadpool_limits(1):
        ours = timed(lambda: mixture.advance(state, rng, sweeps, 1))[0]
        theirs = timed(lambda: [twin(state, rng) for _ in range(twin_sweeps)])[0]
    theirs *= sweeps / twin_sweeps
    detail = f"{sweeps:,} sweeps: {ours:.2f} s against {theirs:.0f} s, scaled from {twin_sweeps}"
    label = f"{type(model).__name__}, n = 100, p = 10: NumPy twin / compiled"
    return Result(label, theirs / ours, ">=", 10, detail)


def run(options: Options) -> Results:
    sample = case1(seed=0)
    paper = pycmi.KunihamaDunson(sample.endog, sample.exog)
    data = paper._make_mixture().data
    yield compare(paper, lambda s, rng: kunihama_dunson.sweep(s, data, paper.prior, rng), options)
