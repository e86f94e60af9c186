"""Groups of columns that satisfy an equation: in their values, logarithms or ranks.

Every function takes one column in each row of ``values``, with NaN for missing. A greedy search
on correlations proposes a group, and a regression on its complete rows decides.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln
from scipy.stats import rankdata

Array = NDArray[np.float64]

# The largest share of a column's variance that a nearly exact relation leaves unexplained.
TOLERANCE = 1e-3
_EXACT = 1e-12
_LONGEST_BLIND_SEARCH = 12


def linear_groups(values: Array) -> Iterator[list[int]]:
    """Yield groups in which one column is a constant plus a weighted sum of the rest."""
    return _groups(values, _standardised, len(values))


def monotone_pairs(values: Array) -> Iterator[list[int]]:
    """Yield pairs that put the rows in the same order, or in the opposite one."""
    return _groups(values, lambda part: _standardised(ranks(part)), 1)


def product_groups(values: Array) -> Iterator[list[int]]:
    """Yield groups in which one column is a product of powers of the rest."""
    logs = np.log(np.abs(np.where(values == 0, np.nan, values)))
    for group in _groups(logs, _standardised, len(values)):
        zeros = np.sum(complete_rows(values[group]) == 0, axis=0)
        # A product is zero when a factor is. Signs matter in a pair, which is left to others.
        if np.mean(zeros == 1) < 0.02 and not (len(group) == 2 and np.any(values[group] < 0)):
            yield group


def ranks(values: Array) -> Array:
    """Rank each column, keeping ties and gaps."""
    gaps = np.isnan(values)
    return np.where(gaps, np.nan, rankdata(np.where(gaps, np.inf, values), axis=1))


def search_cost(size: int, columns: int) -> float:
    """Return the evidence, in nats, that a group needs to stand out among all of its size."""
    return float(size * np.log(2 * columns) + 3)


def _groups(
    values: Array, transform: Callable[[Array], Array], most_sources: int
) -> Iterator[list[int]]:
    if len(values) < 2:
        return
    columns, rows = values.shape
    filled = transform(values)
    correlation = filled @ filled.T
    available = np.diag(correlation) > 0.5
    suspects = available.copy()
    if np.isnan(values[available]).any() or rows < 2 * columns:
        most_sources = min(most_sources, _LONGEST_BLIND_SEARCH, rows // 3)
    else:
        inflation = np.diag(np.linalg.inv(correlation + 1e-9 * np.eye(columns)))
        suspects &= inflation > 1 / TOLERANCE

    for target in np.flatnonzero(suspects)[::-1].tolist():
        available[target] = False
        sources = _propose(correlation, target, available, most_sources, rows)
        group = _prune(transform(complete_rows(values[[target, *sources]]))) if sources else []
        group = [[target, *sources][j] for j in group]
        # A determined column stays out of later searches, so each relation is found once.
        if group and _convincing(transform(complete_rows(values[group])), columns):
            yield group
        else:
            available[target] = True


def complete_rows(values: Array) -> Array:
    return values[:, ~np.isnan(values).any(axis=0)]


def _standardised(values: Array) -> Array:
    """Centre each column and give it length 1, with 0 for gaps and throughout a constant."""
    present = ~np.isnan(values)
    values = np.where(present, values, 0.0)
    values = values / np.maximum(np.abs(values).max(axis=1, keepdims=True, initial=0), 1e-300)
    mean = values.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    values = np.where(present, values - mean, 0.0)
    length = np.linalg.norm(values, axis=1, keepdims=True)
    return np.where(length > 1e-13, values / np.maximum(length, 1e-13), 0.0)


def _propose(
    correlation: Array, target: int, available: NDArray[np.bool_], most: int, rows: int
) -> list[int]:
    """Add the most helpful column at each step, and keep the path up to its last real gain."""
    most = min(most, int(available.sum()))
    factor = np.zeros((most, len(correlation)))  # rows of a pivoted Cholesky factor
    variance, covariance = np.diag(correlation).copy(), correlation[target].copy()
    real_gain = -np.expm1(-2 * np.log(2 * len(correlation)) / rows)
    path: list[int] = []
    keep = 0
    for step in range(most):
        gains = np.where(
            available & (variance > _EXACT), covariance**2 / np.maximum(variance, _EXACT), 0
        )
        best, left = int(np.argmax(gains)), variance[target]
        if gains[best] == 0 or left < _EXACT or (left < TOLERANCE and gains[best] < left / 2):
            break
        path.append(best)
        if gains[best] > real_gain * left:
            keep = len(path)
        row = (correlation[best] - factor[:step, best] @ factor[:step]) / np.sqrt(variance[best])
        factor[step] = row
        variance -= row**2
        covariance -= row * row[target]
    return path[:keep]


def _prune(values: Array) -> list[int]:
    """Return column 0 and the fewest others that determine it as well as all do, if they do."""
    correlation = values @ values.T
    group = list(range(len(values)))
    if correlation[0, 0] < 0.5:
        return []
    while True:
        sources = group[1:]
        inverse = np.linalg.inv(
            correlation[np.ix_(sources, sources)] + _EXACT * np.eye(len(sources))
        )
        slopes = inverse @ correlation[sources, 0]
        left = float(np.sum((values[0] - slopes @ values[sources]) ** 2))
        if not left <= TOLERANCE:
            return []
        losses = slopes**2 / np.diag(inverse)
        if len(sources) == 1 or left + losses.min() > min(TOLERANCE, 2 * left + 1e-9):
            return group
        group.remove(sources[int(np.argmin(losses))])


def _convincing(values: Array, columns: int) -> bool:
    """Tell whether column 0 follows from the rest, not by chance and not through outliers."""
    size, rows = values.shape
    target, sources = values[0], values[1:].T
    errors = np.abs(target - sources @ np.linalg.lstsq(sources, target)[0])
    left = max(float(errors @ errors), _EXACT)
    if rows <= size + 3 or left * (rows - 1) / (rows - size) > TOLERANCE:
        return False
    if (
        np.quantile(errors, 0.8)
        > 0.05 * np.quantile(np.abs(target - np.median(target)), 0.8) + 1e-7
    ):
        return False
    # Columns with few rows off their commonest value agree by chance far more easily.
    arrangements = min(
        gammaln(rows + 1) - gammaln(np.unique(column, return_counts=True)[1] + 1).sum()
        for column in (target, values[1:][np.argmax(np.abs(values[1:] @ target))])
    )
    evidence = min(-(rows - size) / 2 * np.log(left), arrangements)
    return bool(evidence > search_cost(size, columns))
