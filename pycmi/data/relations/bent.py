"""Columns that are nearly a rising or falling function of a weighted sum of others."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import orth

from pycmi.data.relations.equations import ranks
from pycmi.data.relations.functions import FEW_VALUES
from pycmi.data.relations.regression import (
    TOLERANCE,
    Array,
    Search,
    blocks,
    complete_rows,
    standardised,
)

_MOST_COLUMNS = 200
_KNOTS = 12
_PROMISING = 0.7  # the share of a column's ranks that a straight line must explain
_KEPT = 0.9  # Derived columns have exceptions, such as values that were measured instead.
_MOST_LEFT = TOLERANCE / 4  # Dropping the worst rows shrinks any error.
_ROUNDS = 6


def bent_sums(values: Array, columns: Sequence[int]) -> Iterator[list[int]]:
    """Yield groups of three or more columns, from the one that the others explain."""
    if not 3 <= len(columns) <= _MOST_COLUMNS:
        return
    spent: set[int] = set()
    for block in blocks(values[list(columns)]):
        members = [columns[k] for k in block]
        part = complete_rows(values[members])
        if part.shape[1] < 3 * (len(part) + _KNOTS):
            continue
        for k in _promising(part):
            others = [i for i, j in enumerate(members) if i != k and j not in spent]
            if members[k] not in spent and len(sources := _explain(part[k], part[others])) > 1:
                spent.add(members[k])
                yield [members[k], *(members[others[i]] for i in sources)]


def _promising(values: Array) -> list[int]:
    """Regress each column's ranks on the other columns, all with one inverse."""
    sources, targets = standardised(values), standardised(ranks(values))
    precision = np.linalg.inv(sources @ sources.T + 1e-8 * np.eye(len(values)))
    covariance = sources @ targets.T
    slopes = precision @ covariance
    explained = np.sum(covariance * slopes, axis=0) - np.diag(slopes) ** 2 / np.diag(precision)
    return [int(k) for k in np.argsort(-explained) if explained[k] > _PROMISING]


def _explain(target: Array, sources: Array) -> list[int]:
    """Straighten the target by the broken line that the sources explain best, in most rows."""
    knots = np.unique(np.quantile(target, np.linspace(0, 1, _KNOTS), method="nearest"))
    if len(sources) < 2 or len(knots) < _KNOTS / 2 or len(np.unique(target)) <= FEW_VALUES:
        return []
    ramps = standardised(np.clip(target, knots[:-1, None], knots[1:, None]))
    design = np.vstack([standardised(sources), np.full(len(target), len(target) ** -0.5)])
    kept, before = np.ones(len(target), dtype=bool), np.inf
    for _ in range(_ROUNDS):
        curves = ramps - ramps[:, kept].mean(axis=1, keepdims=True)
        mixing = orth(curves[:, kept] @ curves[:, kept].T, rcond=1e-10).T
        curves = mixing @ curves
        curves /= np.linalg.norm(curves[:, kept], axis=1, keepdims=True)
        gram = design[:, kept] @ design[:, kept].T + 1e-10 * np.eye(len(design))
        errors = curves - np.linalg.solve(gram, design[:, kept] @ curves[:, kept].T).T @ design
        weights = np.linalg.eigh(errors[:, kept] @ errors[:, kept].T)[1][:, 0]
        straight, error = weights @ curves, np.abs(weights @ errors)
        kept = error <= np.quantile(error, _KEPT)
        left = np.sum(error[kept] ** 2)
        if left > 0.8 * before:
            break
        before = left
    steps = np.diff(straight[kept][np.argsort(target[kept])])
    if left > _MOST_LEFT or abs(steps.sum()) < 0.9 * np.abs(steps).sum():
        return []
    # A line that is flat but for the extremes would only explain outliers.
    if np.corrcoef(straight[kept], ranks(target[kept]))[0, 1] ** 2 < _PROMISING / 2:
        return []
    features = np.vstack([straight, sources])[:, kept]
    everything = np.ones(len(features), dtype=bool)
    return [k - 1 for k in Search(features, tall=True).explain(0, everything, len(features))]
