"""Simulated data with a known truth: the paper's cases at several sizes, and harder ones."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from pycmi.datasets import Sample, case1, case2, case3, load_crime

Generator = np.random.Generator
Scenario = Callable[..., Sample]

RELEVANT = ("x1", "x4", "x7")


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
    x = _frame(census.to_numpy(float)[np.ix_(rows[:n], columns[:10])])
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


def wide(n: int, *, seed: Generator) -> Sample:
    """Case 2 with 50 predictors."""
    x = correlated(seed, n, p=50)
    return as_sample(seed.normal(np.exp(x["x4"]) - x["x1"] - x["x7"] ** 2), x)


def null(n: int, *, seed: Generator) -> Sample:
    """A bimodal response, independent of predictors that are curved and fall in two clusters."""
    x = curved(n, seed=seed).exog
    x["x10"] += seed.choice([0.0, 4.0], size=n)
    return as_sample(seed.normal(seed.choice([0.0, 3.0], size=n)), x, relevant=())


_SIZES: list[tuple[Scenario, tuple[int, ...]]] = [
    *((case, (100, 500, 2000)) for case in (case1, case2, case3)),
    (curved, (500, 2000)),
    *((design, (500,)) for design in (heavy, hetero, real, mixed, binary, gaps)),
    (weak, (5000,)),
    (wide, (300,)),
    (null, (300,)),
]
DESIGNS = {f"{design.__name__}-{n}": (design, n) for design, sizes in _SIZES for n in sizes}


def get_scenarios(
    names: Iterable[str] | None = None, *, crime: str | os.PathLike[str] | None = None
) -> dict[str, Scenario]:
    """Return built-in scenarios.

    Parameters
    ----------
    names : list of str, optional
        Designs with their numbers of rows, such as ``"curved-500"``. By default, all.
    crime : path, optional
        The file for `pycmi.datasets.load_crime`, from which ``real-500`` takes its predictors.

    Returns
    -------
    dict
        For each name, a function ``scenario(seed=generator)`` that returns a
        `pycmi.datasets.Sample`.

    Raises
    ------
    ValueError
        If there is no such scenario.
    """
    scenarios: dict[str, Scenario] = {}
    for name in DESIGNS if names is None else names:
        if name not in DESIGNS:
            raise ValueError(f"Unknown scenario {name!r}. Choose from {', '.join(DESIGNS)}.")
        design, n = DESIGNS[name]
        data = {"census": load_crime(crime).predictors} if design is real else {}
        scenarios[name] = partial(design, n, **data)
    return scenarios


def correlated(rng: Generator, n: int, p: int = 10) -> pd.DataFrame:
    """Standard normal columns with correlation 0.7 ** |j - k|, as an autoregression."""
    x = rng.standard_normal((n, p))
    for j in range(1, p):
        x[:, j] = 0.7 * x[:, j - 1] + np.sqrt(1 - 0.7**2) * x[:, j]
    return _frame(x)


def _linear(x: pd.DataFrame) -> "pd.Series[float]":
    return x["x4"] - x["x1"] - x["x7"]


def _frame(x: Any) -> pd.DataFrame:
    return pd.DataFrame(x, columns=range(1, x.shape[1] + 1)).add_prefix("x")


def as_sample(y: Any, x: pd.DataFrame, relevant: tuple[str, ...] = RELEVANT) -> Sample:
    return Sample(pd.Series(y, name="y"), x, relevant)
