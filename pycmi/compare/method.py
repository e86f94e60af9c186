"""The one interface through which a study sees every way of selecting predictors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.extras import require

Array = NDArray[np.float64]
Select = Callable[["pd.Series[Any]", pd.DataFrame, int], pd.DataFrame]

JOINT = "all predictors"


@dataclass(frozen=True)
class Method:
    """A way to select predictors, with the name of the software that does it.

    Studies also accept a bare ``select`` function in place of a method.

    Parameters
    ----------
    select : callable
        ``select(y, x, seed)`` takes a Series, a DataFrame and an integer. It returns a DataFrame
        indexed by predictor, with the columns ``selected`` (bool) and ``score`` (larger for
        stronger dependence). Calling the method calls it.
    engine : callable
        Returns the software, its version and any settings as text, or raises ImportError if it
        is not installed. Studies call it before any work, and store the text with each result.
    """

    select: Select
    engine: Callable[[], str]

    def __call__(self, y: "pd.Series[Any]", x: pd.DataFrame, seed: int) -> pd.DataFrame:
        return self.select(y, x, seed)


def as_method(select: Select) -> Method:
    """Name a bare function's engine after the function."""
    return select if isinstance(select, Method) else Method(select, partial(_name, select))


def each_predictor(
    test: Callable[..., Any], *, level: float = 0.05, engine: Callable[[], str] | None = None
) -> Method:
    """Make a method that tests each predictor given all the others.

    The test sees numbers only. Incomplete rows are dropped. A categorical predictor becomes
    dummies, which are tested one at a time, with Bonferroni's correction.

    Parameters
    ----------
    test : callable
        ``test(x, y, z, seed=seed)`` takes two vectors and a matrix. It returns a p-value, or an
        object with a ``pvalue``, as the tests of `pycmi.rbridge` do.
    level : float
        Predictors with a p-value below this are selected.
    engine : callable, optional
        See `Method`. By default, the test's name.

    Returns
    -------
    Method
        Its score is minus the p-value.
    """
    return Method(partial(_test_each, test, _check_level(level)), engine or partial(_name, test))


def jointly(
    test: Callable[..., Any], *, level: float = 0.05, engine: Callable[[], str] | None = None
) -> Method:
    """Make a method that tests the response against all predictors at once.

    Parameters
    ----------
    test : callable
        ``test(x, y, seed=seed)`` takes a matrix and a vector. Otherwise as in `each_predictor`.
    level : float
        Independence is rejected at a p-value below this.
    engine : callable, optional
        See `Method`. By default, the test's name.

    Returns
    -------
    Method
        Its result has one row, ``"all predictors"``.
    """
    return Method(partial(_test_all, test, _check_level(level)), engine or partial(_name, test))


def as_numbers(y: "pd.Series[Any]", x: pd.DataFrame) -> tuple[Array, Array, NDArray[np.intp]]:
    """Return complete rows as a vector and a matrix, and the predictor behind each column."""
    if len(y) != len(x):
        raise ValueError(f"The response has {len(y)} rows and the predictors have {len(x)}.")
    complete = y.notna().to_numpy() & x.notna().all(axis=1).to_numpy()
    if complete.sum() < 2:
        raise ValueError("Fewer than two rows are complete.")
    blocks = [
        pd.get_dummies(x.iloc[complete, [j]], drop_first=True).to_numpy(float)
        for j in range(x.shape[1])
    ]
    owners = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    return y[complete].to_numpy(float), np.hstack(blocks), owners


def standardise(values: Array) -> Array:
    """Give each column mean 0 and, unless it is constant, standard deviation 1."""
    spread = values.std(axis=0)
    return np.asarray((values - values.mean(axis=0)) / np.where(spread > 0, spread, 1.0))


def installed(distribution: str, module: str, extra: str) -> str:
    """Name a package and its version, having checked that it imports."""
    require(module, extra)
    return f"{distribution} {metadata.version(distribution)}"


def own_engine(description: str) -> str:
    """Name something that pycmi itself computes."""
    return f"pycmi {metadata.version('pycmi')}: {description}"


def _test_each(
    test: Callable[..., Any], level: float, y: "pd.Series[Any]", x: pd.DataFrame, seed: int
) -> pd.DataFrame:
    response, columns, owners = as_numbers(y, x)
    seeds = np.random.default_rng(seed).integers(2**31 - 1, size=len(owners)).tolist()
    pvalues = np.ones(x.shape[1])
    for k, j in enumerate(owners):
        outcome = test(columns[:, k], response, columns[:, owners != j], seed=seeds[k])
        pvalues[j] = min(pvalues[j], _pvalue(outcome) * np.sum(owners == j))
    return pd.DataFrame({"selected": pvalues < level, "score": -pvalues}, index=x.columns)


def _test_all(
    test: Callable[..., Any], level: float, y: "pd.Series[Any]", x: pd.DataFrame, seed: int
) -> pd.DataFrame:
    response, columns, _ = as_numbers(y, x)
    pvalue = _pvalue(test(columns, response, seed=seed))
    return pd.DataFrame({"selected": pvalue < level, "score": -pvalue}, index=[JOINT])


def _pvalue(outcome: Any) -> float:
    pvalue = float(getattr(outcome, "pvalue", outcome))
    if np.isnan(pvalue):
        raise ValueError("The test returned NaN for its p-value.")
    return pvalue


def _check_level(level: float) -> float:
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level!r}.")
    return level


def _name(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))
