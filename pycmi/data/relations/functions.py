"""Pairs in which one column is a function of the other: a recoding, a binning or a curve."""

from collections.abc import Iterator, Sequence

import numpy as np

from pycmi.data.relations.equations import ranks
from pycmi.data.relations.regression import (
    TOLERANCE,
    Array,
    Mask,
    complete_rows,
    convincing,
    search_cost,
    standardised,
)

FEW_VALUES = 20
_MOST_COLUMNS = 1500
_MOST_WORK, _FEWEST_STEPS = 5e6, 48  # Every pair of columns is screened on some of the rows.
_CALM = 0.6  # the mean step between neighbours, against that between any two rows
_MOST_TWINS = 5
_EXCEPTIONS = 0.02
_ROUGHEST_CURVE = 0.2
_FEWEST_ON_A_CURVE = 25
# Strong but ordinary dependence splits a small sample cleanly now and then.
_EXTRA_EVIDENCE_FOR_BINS = 20


def monotone_pairs(values: Array, columns: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yield pairs that put the rows in the same order, or in the opposite one."""
    scores = standardised(ranks(values[list(columns)]))
    seen = np.mean(~np.isnan(values[list(columns)]), axis=1)
    # Gaps shrink a correlation by about the share of rows in which they fall.
    alike = np.abs(scores @ scores.T) > 0.99 * np.outer(seen, seen) ** 2 + 1e-9
    for k, target in enumerate(columns):
        for source in [columns[i] for i in np.flatnonzero(alike[k, :k])[::-1][:_MOST_TWINS]]:
            if convincing(ranks(complete_rows(values[[target, source]])), len(columns)):
                yield source, target


def function_pairs(values: Array, unordered: Mask) -> Iterator[tuple[int, int]]:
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
    cost = search_cost(2, columns) + 1

    usual_step = np.fmax(np.abs(np.diff(by_row, axis=0)), 0).mean(axis=0)
    stride = max(1, len(by_row) // max(_FEWEST_STEPS, int(_MOST_WORK / columns**2)))

    for source in np.flatnonzero(levels > 1).tolist():
        order = np.argsort(by_row[:, source], kind="stable")[: counts[source].sum()]
        some_steps = np.abs(by_row[order[1::stride]] - by_row[order[:-1:stride]])
        calm = np.fmax(some_steps, 0, out=some_steps).mean(axis=0) < _CALM * usual_step
        calm[source] = False
        if not len(targets := np.flatnonzero(calm)):
            continue
        steps = np.abs(np.diff(by_row[np.ix_(order, targets)], axis=0))
        tied = np.diff(by_row[order, source]) == 0
        pairs, moves = np.sum(steps >= 0, axis=0), np.sum(steps > 0, axis=0)  # A gap is in neither.
        within, changed = np.sum(steps[tied] >= 0, axis=0), np.sum(steps[tied] > 0, axis=0)
        found = np.zeros(len(targets), dtype=bool)
        if few[source]:
            rare = changed <= _EXCEPTIONS * within * (1 - agree[targets])
            evidence = (within - changed) * surprise[targets] - 10 * changed
            # A column that is constant wherever the source was recorded is no function of it.
            found |= (moves > 0) & rare & (evidence > cost)
        if not unordered[source]:
            binned = few[targets] & (moves == levels[targets] - 1) & (changed == 0)
            evidence = (pairs - moves) * surprise[targets] - _EXTRA_EVIDENCE_FOR_BINS
            found |= binned & (evidence > cost)
            smooth = np.nansum(steps**2, axis=0) < _ROUGHEST_CURVE * variance[targets] * pairs
            for k in np.flatnonzero(smooth & ~few[targets]):
                found[k] = found[k] or _is_curve(values[source, order], values[targets[k], order])
        yield from ((source, target) for target in targets[found].tolist())


def _is_curve(x: Array, y: Array) -> bool:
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
