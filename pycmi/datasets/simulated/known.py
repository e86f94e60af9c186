"""Designs of 500 rows whose informations are known, for checking that intervals cover them."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from numpy.random import Generator
from scipy.special import logsumexp, softmax

from pycmi.datasets.simulated.paper import case1, case2
from pycmi.datasets.simulated.sample import CORRELATION, Sample, Scenario, as_sample, correlated

ROWS = 500
# Each relevant predictor's variance given all the others. x1 has one neighbour, and the rest two.
VARIANCES = {"x1": 1 - CORRELATION**2}
VARIANCES |= dict.fromkeys(("x4", "x7"), (1 - CORRELATION**2) / (1 + CORRELATION**2))


class Known(NamedTuple):
    """A design, and a function that gives I(Y; Xj | the other X) for its effects of one kind."""

    scenario: Scenario
    truth: Callable[[], dict[str, float]]


def linear(slopes: Mapping[str, float], *, seed: Generator) -> Sample:
    """A linear regression with standard normal noise."""
    x = correlated(seed, ROWS)
    return as_sample(seed.normal(x[list(slopes)] @ pd.Series(slopes)), x)


def spread(*, seed: Generator) -> Sample:
    """x1 sets the mean, and x4 and x7 only the variance."""
    x = correlated(seed, ROWS)
    return as_sample(seed.normal(x["x1"], np.exp((x["x4"] - x["x7"]) / 2)), x)


def linear_truth(slopes: Mapping[str, float]) -> dict[str, float]:
    return {name: math.log1p(slope**2 * VARIANCES[name]) / 2 for name, slope in slopes.items()}


def curved_truth() -> dict[str, float]:
    return {"x4": information("x4", mean=np.exp), "x7": information("x7", mean=np.square)}


def spread_truth() -> dict[str, float]:
    """The other predictors only shift and scale y, and x7 mirrors x4."""
    return dict.fromkeys(("x4", "x7"), information("x4", sd=lambda x: np.exp(x / 2)))


def information(
    name: str, mean: Callable[[Any], Any] = np.zeros_like, sd: Callable[[Any], Any] = np.ones_like
) -> float:
    """Integrate log f(y | x) - log f(y | z), where y is N(mean(x), sd(x)^2) and x a predictor.

    The other predictors z act through E[x | z], which is normal. It, x and the noise each have a
    Gauss-Hermite rule. f(y | z) sums over a fine grid of x, because f(y | x) can be sharp in x.
    """
    nodes, weights = hermegauss(32)
    weights, grid = weights / weights.sum(), np.linspace(-8, 8, 801)
    log_shares = np.log(softmax(-(grid**2) / 2))
    within, between = math.sqrt(VARIANCES[name]), math.sqrt(1 - VARIANCES[name])

    def log_density(y: Any, x: Any) -> Any:
        return -(((y - mean(x)) / sd(x)) ** 2) / 2 - np.log(sd(x))

    def given(centre: float) -> Any:
        x = centre + within * nodes[:, None]
        y = mean(x) + sd(x) * nodes
        mixed = logsumexp(log_density(y[..., None], centre + within * grid) + log_shares, axis=-1)
        return weights @ (log_density(y, x) - mixed) @ weights

    return float(weights @ [given(between * node) for node in nodes])


def _linear(slopes: Mapping[str, float]) -> Known:
    return Known(partial(linear, slopes), partial(linear_truth, slopes))


_CASE_1 = {"x1": -1, "x4": 1, "x7": -1}
_SIGNAL = 3 - 4 * CORRELATION**3 + 2 * CORRELATION**6  # The variance of -x1 + x4 - x7.
_FAINT_T = {"x1": -2.5, "x4": 3, "x7": -3.5}

KNOWN = {
    "linear": Known(partial(case1, ROWS), partial(linear_truth, _CASE_1)),
    "curved": Known(partial(case2, ROWS), curved_truth),
    "variance-only": Known(spread, spread_truth),
    "faint": _linear({name: t / math.sqrt(ROWS * VARIANCES[name]) for name, t in _FAINT_T.items()}),
    "strong": _linear({name: b * math.sqrt(99 / _SIGNAL) for name, b in _CASE_1.items()}),  # R² .99
}
