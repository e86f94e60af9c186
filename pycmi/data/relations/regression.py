"""Groups of features in which one is a constant plus a weighted sum of the rest.

Arrays hold one feature in each row, with NaN for missing. A greedy search on correlations
proposes a group, and a regression on its complete rows decides.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import pinvh
from scipy.special import gammaln

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

# The largest share of a column's variance that a nearly exact relation leaves unexplained.
TOLERANCE = 1e-3
_EXACT = 1e-12
_RIDGE = 1e-8
_EXACT_INFLATION = 1e5  # what the ridge leaves to each member of an exact group of a thousand
_PATIENCE = 3
_SHUFFLED_ROWS = 5000


def complete_rows(values: Array) -> Array:
    return values[:, ~np.isnan(values).any(axis=0)]


def standardised(values: Array) -> Array:
    """Centre each feature and give it length 1, with 0 for gaps and throughout a constant."""
    present = ~np.isnan(values)
    values = np.where(present, values, 0.0)
    values = values / np.maximum(np.abs(values).max(axis=1, keepdims=True, initial=0), 1e-300)
    mean = values.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    values = np.where(present, values - mean, 0.0)
    length = np.linalg.norm(values, axis=1, keepdims=True)
    return np.where(length > 1e-13, values / np.maximum(length, 1e-13), 0.0)


def search_cost(size: int, among: int) -> float:
    """Return the evidence, in nats, that a group needs to stand out among all of its size."""
    return float(gammaln(among + 1) - gammaln(size + 1) - gammaln(among - size + 1) + 5)


def blocks(features: Array) -> Iterator[NDArray[np.intp]]:
    """Yield overlapping runs of features, each with more complete rows than features.

    With fewer rows every feature is a sum of the others, which means nothing. The members of a
    large group stand side by side, or are alike in their gaps and their number of values.
    """
    gaps = np.isnan(features)

    def longest(run: NDArray[np.intp]) -> int:
        run = run[: features.shape[1]]
        rows = np.sum(~np.logical_or.accumulate(gaps[run]), axis=1)
        return int(np.sum(rows >= 1.2 * np.arange(len(run)) + 8))

    given = np.arange(len(features))
    if longest(given) == len(given):
        yield given
        return
    values = np.count_nonzero(np.diff(np.sort(features)) > 0, axis=1)
    for order in (given, np.lexsort((gaps.sum(axis=1), np.frexp(values)[1]))):
        start = end = 0
        while end < len(order):
            size = longest(order[start:])
            if size > 2 and start + size > end:
                yield np.sort(order[start : start + size])
            start, end = start + max(size // 3, 1), start + max(size, 1)


class Search:
    """Correlations among features, from which one at a time is explained by the others."""

    def __init__(self, features: Array, *, tall: bool) -> None:
        """A tall search uses the complete rows only, and misses no group whatever its size."""
        used = standardised(complete_rows(features) if tall else features)
        self._features, self._rows = features, used.shape[1]
        self._correlation = used @ used.T
        self._filled = not tall and bool(np.isnan(features).any())
        self._usable = np.diag(self._correlation) > 0.5
        ridge = _RIDGE * np.eye(len(used))
        self._precision = np.linalg.inv(self._correlation + ridge) if tall else None
        # The share of what is left that the best of these features would explain by chance.
        self._real_gain = -np.expm1(-2 * np.log(2 * len(used) + 1) / max(self._rows, 1))

    def hopeful(self) -> Mask:
        """Mark the features that are worth an attempt to explain them."""
        if self._precision is not None:
            return np.diag(self._precision) >= 1 / TOLERANCE
        return np.asarray(np.sum(self._correlation**2 > self._real_gain, axis=1) > 1)

    def explain(self, target: int, allowed: Mask, among: int) -> list[int]:
        """Return the fewest allowed features that determine the target, if any do."""
        inflation = np.inf if self._precision is None else self._precision[target, target]
        if not self._usable[target] or inflation < 1 / TOLERANCE:
            return []
        allowed = allowed & self._usable
        allowed[target] = False
        enough = _EXACT if _EXACT_INFLATION < inflation < np.inf else TOLERANCE
        group = [target, *self._propose(target, allowed, enough)]
        if len(group) > 1:
            group = [group[j] for j in _prune(standardised(complete_rows(self._features[group])))]
        if len(group) < 2 or not convincing(complete_rows(self._features[group]), among):
            return []
        return group[1:]

    def remove(self, feature: int) -> None:
        """Leave a determined feature out of later searches, so that each group is found once."""
        if self._usable[feature] and self._precision is not None:
            row = self._precision[feature]
            self._precision -= np.outer(row, row / row[feature])
        self._usable[feature] = False

    def _propose(self, target: int, allowed: Mask, enough: float) -> list[int]:
        """Add the most helpful feature at each step, and keep the path up to its last real gain."""
        correlation, tall = self._correlation, self._precision is not None
        most = int(allowed.sum() if tall else min(allowed.sum(), self._rows // 3))
        factor = np.empty((most, len(correlation)))  # rows of a pivoted Cholesky factor
        variance, covariance = np.diag(correlation).copy(), correlation[target].copy()
        path: list[int] = []
        keep = 0
        for step in range(most):
            gains = allowed * (variance > _EXACT) * covariance**2 / np.maximum(variance, _EXACT)
            best, left = int(np.argmax(gains)), variance[target]
            if gains[best] == 0 or left < _EXACT or (left < enough and gains[best] < left / 2):
                break
            path.append(best)
            if gains[best] > self._real_gain * left:
                keep = len(path)
            elif not tall and len(path) - keep >= _PATIENCE:
                break
            row = correlation[best] - factor[:step, best] @ factor[:step]
            factor[step] = row = row / np.sqrt(variance[best])
            variance -= row**2
            covariance -= row * row[target]
        # Gaps blur the correlations, so that only the complete rows can tell.
        return path[:keep] if self._filled or variance[target] < TOLERANCE else []


def _prune(values: Array) -> list[int]:
    """Return feature 0 and the fewest others that determine it as well as all do, if they do."""
    target, sources = values[0], values[1:]
    if not target.any():
        return []
    inverse = np.linalg.inv(sources @ sources.T + _EXACT * np.eye(len(sources)))
    slopes = inverse @ (sources @ target)
    left = float(np.sum((target - slopes @ sources) ** 2))
    if not left <= TOLERANCE:
        return []
    kept = np.arange(len(sources))
    while len(kept) > 1:
        losses = slopes[kept] ** 2 / np.maximum(inverse[kept, kept], _EXACT)
        if left + losses.min() > min(TOLERANCE, 2 * left + 1e-9):
            break
        weakest = kept[np.argmin(losses)]
        shift = inverse[weakest] / max(inverse[weakest, weakest], _EXACT)
        slopes, inverse = (
            slopes - shift * slopes[weakest],
            inverse - np.outer(shift, inverse[weakest]),
        )
        left, kept = left + losses.min(), kept[kept != weakest]
    return [0, *(kept + 1).tolist()]


def convincing(values: Array, among: int) -> bool:
    """Tell whether feature 0 follows from the rest, not by chance and not through outliers."""
    size, rows = values.shape
    if rows <= size + 3:
        return False
    values = standardised(values)
    target, sources = values[0], values[1:]
    weights = np.append(1, -pinvh(sources @ sources.T) @ (sources @ target))
    parts = values * weights[:, None]
    errors = np.abs(parts.sum(axis=0))
    left = max(float(errors @ errors), _EXACT)
    spread = np.quantile(np.abs(target - np.median(target)), 0.8)
    ordinary_rows_fit = np.quantile(errors, 0.8) <= (spread / 20 if spread else 1e-7)
    if left * (rows - 1) / (rows - size) > TOLERANCE or not ordinary_rows_fit:
        return False
    # Features that are mostly at one value satisfy an equation in most rows, however shuffled.
    shuffled = np.random.default_rng(0).permuted(np.tile(parts, _SHUFFLED_ROWS // rows + 1), axis=1)
    by_chance = np.mean(np.abs(shuffled.sum(axis=0)) <= np.quantile(errors, 0.9) + 1e-9)
    # Ticks that mostly come together balance one another wherever none or all of them is set.
    high, low = (values == ends(axis=1, keepdims=True) for ends in (values.max, values.min))
    if size > 2 and weights.min() < 0 and np.all(high | low):
        rows -= np.count_nonzero(high.all(axis=0) | low.all(axis=0))
    evidence = -(rows - size) * np.log(max(np.sqrt(left), by_chance))
    return bool(evidence > search_cost(size, max(among, size)))
