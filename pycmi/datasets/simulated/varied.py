"""Designs beyond the paper's: curves, heavy tails, mixed columns, gaps, and faint effects."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special, stats

from pycmi.datasets.simulated.paper import case2
from pycmi.datasets.simulated.sample import RELEVANT, Sample, as_predictors, as_sample, correlated


def curved(n: int, *, seed: Generator) -> Sample:
    """Three irrelevant predictors are noisy functions of the relevant ones; two mimic y."""
    x = correlated(seed, n)
    square, wave = x["x1"] ** 2, np.sin(2 * x["x4"])
    x = x.assign(x2=seed.normal(square, 0.7), x5=seed.normal(wave, 0.5))
    x["x8"] = seed.normal(0, x["x7"].abs())
    return as_sample(seed.normal(0.7 * square + 1.5 * wave + x["x7"]), x)


def heavy(n: int, *, seed: Generator) -> Sample:
    """Case 1 with multivariate t predictors and t noise, on three degrees of freedom."""
    x = correlated(seed, n) * np.sqrt(3 / seed.chisquare(3, size=(n, 1)))
    return as_sample(_linear(x) + seed.standard_t(3, size=n), x)


def hetero(n: int, *, seed: Generator) -> Sample:
    """The mean is a pure interaction of x1 and x7, and x4 sets the variance."""
    x = correlated(seed, n)
    return as_sample(seed.normal(x["x1"] * x["x7"], np.exp(0.6 * x["x4"])), x)


def real(n: int, *, census: pd.DataFrame, seed: Generator) -> Sample:
    """Random rows and ten random columns of the census, with a simulated response."""
    rows, columns = (seed.permutation(size) for size in census.shape)
    x = as_predictors(census.to_numpy(float)[np.ix_(rows[:n], columns[:10])])
    u1, u4, u7 = special.ndtri(stats.rankdata(x[list(RELEVANT)], axis=0) / (n + 1)).T
    return as_sample(seed.normal(1.5 * np.abs(u4) + np.tanh(2 * u7) - u1), x)


def mixed(n: int, *, seed: Generator) -> Sample:
    """A Poisson response, with binary, count, categorical and censored predictors."""
    latent = correlated(seed, n)
    x = latent.assign(
        x1=latent["x1"] > 0,
        x2=latent["x2"] > 0.5,
        x4=seed.poisson(np.exp(1 + 0.8 * latent["x4"])),
        x5=seed.poisson(np.exp(0.8 * latent["x5"])),
        x7=np.take(["north", "east", "south"], np.searchsorted([-0.5, 0.5], latent["x7"])),
        x8=np.take(list("abcd"), np.searchsorted([-0.7, 0.0, 0.7], latent["x8"])),
        x9=(20 + 30 * latent["x9"]).clip(0, 100),
    )
    log_rate = 0.2 + 0.7 * x["x1"] + 0.5 * np.log1p(x["x4"]) - 0.8 * x["x7"].eq("east")
    return as_sample(seed.poisson(np.exp(log_rate)), x)


def binary(n: int, *, seed: Generator) -> Sample:
    """A logistic response, quadratic in x7."""
    x = correlated(seed, n)
    log_odds = 1.5 * (x["x4"] - x["x1"] + x["x7"] ** 2 - 1)
    return as_sample(seed.logistic(log_odds) > 0, x)


def gaps(n: int, *, seed: Generator) -> Sample:
    """Case 2 with each predictor cell missing with probability 0.05."""
    whole = case2(n, seed=seed)
    return as_sample(whole.endog, whole.exog.where(seed.random(whole.exog.shape) >= 0.05))


def weak(n: int, *, seed: Generator) -> Sample:
    """Case 1 with its coefficients shrunk to 0.135, which leaves 0.003 to 0.005 nats each."""
    x = correlated(seed, n)
    return as_sample(seed.normal(0.135 * _linear(x)), x)


def wide(n: int, *, p: int = 50, seed: Generator) -> Sample:
    """Case 2 with many predictors."""
    x = correlated(seed, n, p)
    return as_sample(seed.normal(np.exp(x["x4"]) - x["x1"] - x["x7"] ** 2), x)


def null(n: int, *, seed: Generator) -> Sample:
    """A bimodal response, independent of predictors that are curved and fall in two clusters."""
    x = curved(n, seed=seed).exog
    x["x10"] += seed.choice([0.0, 4.0], size=n)
    return as_sample(seed.normal(seed.choice([0.0, 3.0], size=n)), x, relevant=())


def _linear(x: pd.DataFrame) -> "pd.Series[float]":
    return x["x4"] - x["x1"] - x["x7"]
