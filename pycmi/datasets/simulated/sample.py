"""What a design returns, and the predictors that most designs start from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

RELEVANT = ("x1", "x4", "x7")
CORRELATION = 0.7  # of neighbouring predictors


@dataclass(frozen=True, eq=False)
class Sample:
    """Simulated data whose truth is known.

    Attributes
    ----------
    endog : Series
        The response, named ``y``.
    exog : DataFrame
        The predictors, named ``x1``, ``x2``, ...
    relevant : tuple of str
        The predictors on which the response depends given all the others.
    """

    endog: "pd.Series[float]"
    exog: pd.DataFrame
    relevant: tuple[str, ...]


Scenario = Callable[..., Sample]  # A design with all but its seed chosen.


def correlated(rng: np.random.Generator, n: int, p: int = 10) -> pd.DataFrame:
    """Standard normal columns with correlation 0.7 ** |j - k|, as an autoregression."""
    x = rng.standard_normal((n, p))
    for j in range(1, p):
        x[:, j] = CORRELATION * x[:, j - 1] + np.sqrt(1 - CORRELATION**2) * x[:, j]
    return as_predictors(x)


def as_predictors(x: Any) -> pd.DataFrame:
    return pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(x.shape[1])])


def as_sample(y: Any, x: pd.DataFrame, relevant: tuple[str, ...] = RELEVANT) -> Sample:
    return Sample(pd.Series(y, name="y"), x, relevant)
