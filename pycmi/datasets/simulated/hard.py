"""Designs chosen to make the default model fail. Each keeps the predictors of case 1."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.spatial.distance import cdist

from pycmi.datasets.simulated.paper import case1
from pycmi.datasets.simulated.sample import RELEVANT, Sample, Scenario, as_sample, correlated
from pycmi.datasets.simulated.varied import curved, wide

ROWS = 500


def noisy_copy(
    signal: Callable[[pd.DataFrame], Any], size: float, slope: float, *, seed: Generator
) -> Sample:
    """y = size * s + slope * x7 + noise, and the irrelevant x2 is a noisy copy of the signal s."""
    x = correlated(seed, ROWS)
    s = signal(x)
    y = seed.normal(size * s + slope * x["x7"])
    return as_sample(y, x.assign(x2=seed.normal(s, 0.5)))


def parity(*, seed: Generator) -> Sample:
    """A pure interaction of three predictors, to which no smaller term leads."""
    x = correlated(seed, ROWS)
    y = seed.normal(np.sign(x["x1"] * x["x4"] * x["x7"]))
    return as_sample(y, x)


def gaps_by_response(*, seed: Generator) -> Sample:
    """Case 1, with x1 missing in 70% of the rows whose response is above its median."""
    whole = case1(ROWS, seed=seed)
    y, x = whole.endog, whole.exog
    missing = (y > y.median()) & (seed.random(ROWS) < 0.7)
    return as_sample(y, x.assign(x1=x["x1"].mask(missing)))


def dense(*, seed: Generator) -> Sample:
    """Every other one of 30 predictors has the slope 0.4."""
    x = correlated(seed, ROWS, p=30)
    relevant = list(x.columns[::2])
    y = seed.normal(0.4 * x[relevant].sum(axis=1))
    return as_sample(y, x, tuple(relevant))


def classes(n: int, *, seed: Generator) -> Sample:
    """One of 30 unordered classes, by a multinomial logit. Each favours a point of (x1, x4, x7)."""
    x = correlated(seed, n)
    distances = cdist(x[list(RELEVANT)], seed.standard_normal((30, 3)), "sqeuclidean")
    chosen = seed.gumbel(-distances / 2).argmax(axis=1)
    return as_sample([f"c{k}" for k in chosen], x)


HARD: dict[str, Scenario] = {
    "sign-copy": partial(noisy_copy, lambda x: np.sign(x["x1"] + x["x4"]), 1.5, 1),
    "wave-copy": partial(noisy_copy, lambda x: np.sin(2 * x["x1"] * x["x4"]), 1.5, 1),
    "radius-copy": partial(noisy_copy, lambda x: np.linalg.norm(x[list(RELEVANT)], axis=1), 2, 0),
    "curved-100": partial(curved, 100),
    "parity": parity,
    "gaps-by-response": gaps_by_response,
    "dense": dense,
    "classes-400": partial(classes, 400),
    "sparse-200": partial(wide, 200, p=1000),
}
