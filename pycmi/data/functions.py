"""Pairs in which one column is a function of the other: a recoding, a binning or a curve."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pycmi.data.equations import TOLERANCE, ranks, search_cost

_MOST_COLUMNS = 500
FEW_VALUES = 20
_EXCEPTIONS = 0.02
_ROUGHEST_CURVE = 0.2
_FEWEST_ON_A_CURVE = 25
# Strong but ordinary dependence splits a small sample cleanly now and then.
_EXTRA_EVIDENCE_FOR_BINS = 20


def function_pairs(
    values: NDArray[np.float64], unordered: NDArray[np.bool_]
) -> Iterator[tuple[int, int]]:
    """Sort the rows by each column in turn, and yield the columns that then hardly change."""
    columns = len(values)
    if columns > _MOST_COLUMNS:
        return
    counts = [np.unique(column[~np.isnan(column)], return_counts=True)[1] for column in values]
    levels = np.array([len(count) for count in counts])
    few = unordered | (levels <= FEW_VALUES)
    agree = np.array([np.sum(count**2.0) / max(count.sum(), 1) ** 2 for count in counts])
    surprise = -np.log(np.where(levels > 0, agree, 1))  # of two rows that agree by chance
    by_row = np.ascontiguousarray(ranks(values).T, dtype=np.float32)
    variance = np.array([(count.sum() ** 2 - 1) / 12 for count in counts]) * (1 - agree)
    cost = search_cost(2, columns)

    for source in np.flatnonzero(levels > 1).tolist():
        order = np.argsort(by_row[:, source], kind="stable")[: counts[source].sum()]
        steps = np.diff(by_row[order], axis=0)
        tied = steps[:, source] == 0
        found = np.zeros(columns, dtype=bool)
        if few[source]:
            same, changed = _tally(steps[tied])
            rare = changed <= _EXCEPTIONS * (same + changed) * (1 - agree)
            # A column that is constant wherever the source was recorded is no function of it.
            varies = np.nansum(np.abs(steps), axis=0) > 0
            found |= varies & rare & (same * surprise > cost + 10 * changed)
        if not unordered[source]:
            same, changed = _tally(steps)
            binned = few & (changed == levels - 1) & (_tally(steps[tied])[1] == 0)
            found |= binned & (same * surprise > cost + _EXTRA_EVIDENCE_FOR_BINS)
            roughness = np.nansum(steps**2, axis=0)
            smooth = ~few & (roughness < _ROUGHEST_CURVE * variance * (same + changed))
            smooth[source] = False
            for target in np.flatnonzero(smooth).tolist():
                found[target] |= _is_curve(values[source, order], values[target, order])
        found[source] = False
        yield from ((source, target) for target in np.flatnonzero(found).tolist())


def _is_curve(x: NDArray[np.float64], y: NDArray[np.float64]) -> bool:
    """Tell whether most points lie on the line through their neighbours; x is sorted."""
    x, y = (v[~np.isnan(y)] / np.nanmax(np.abs(v)) for v in (x, y))
    # A repeated row lies on any line through itself.
    fresh = np.append(True, (np.diff(x) != 0) | (np.diff(y) != 0))
    x, y = x[fresh], y[fresh]
    if len(x) < _FEWEST_ON_A_CURVE:
        return False
    span = x[2:] - x[:-2]
    along = np.divide(x[1:-1] - x[:-2], span, out=np.full(len(span), 0.5), where=span > 0)
    errors = np.abs(y[:-2] + along * (y[2:] - y[:-2]) - y[1:-1])
    spread = np.quantile(np.abs(y - np.median(y)), 0.8)
    return bool(np.quantile(errors, 0.8) < np.sqrt(TOLERANCE) * spread)


def _tally(steps: NDArray[np.float32]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Count the steps that keep each column's value and those that change it; a gap is neither."""
    return np.count_nonzero(steps == 0, axis=0), np.count_nonzero(np.abs(steps) > 0, axis=0)
