"""Columns of few values that several others fix by any rule at all, such as "any of these"."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.relations.regression import Array, search_cost

Codes = NDArray[np.intp]  # with -1 for missing

_MOST_COLUMNS, _MOST_LEVELS, _MOST_ROWS = 50, 60, 1000
_EXTRA_EVIDENCE = 20  # Strong but ordinary dependence is exact in a small sample now and then.


def lookups(values: Array, columns: Sequence[int]) -> Iterator[list[int]]:
    """Yield groups of three or more columns, from the one that the others fix."""
    coded = {j: pd.factorize(values[j, :_MOST_ROWS])[0] for j in columns}
    few = [j for j in columns if 0 < coded[j].max() < _MOST_LEVELS]
    if not 3 <= len(few) <= _MOST_COLUMNS:
        return
    # A copied row agrees with itself, which is no evidence.
    fresh = ~pd.DataFrame(values[:, :_MOST_ROWS].T).duplicated().to_numpy()
    codes = np.array([coded[j][fresh] for j in few])
    for k, j in enumerate(few):
        seen, others = codes[k] >= 0, [i for i in range(len(few)) if i != k]
        if len(chosen := _sources(codes[k, seen], codes[others][:, seen])) > 1:
            yield [j, *(few[others[i]] for i in chosen)]


def _sources(target: Codes, sources: Codes) -> list[int]:
    """Split the rows into cells by the most helpful source, until each cell has one target."""
    chosen: list[int] = []
    cells, rest = np.zeros(len(target), np.intp), list(range(len(sources)))
    while True:
        if not rest or cells.max() >= np.sum(cells >= 0) / 3:
            return []
        conflicts = _conflicts(target, _split(cells, sources[rest]))
        chosen.append(rest.pop(int(np.argmin(conflicts))))
        cells = _cells(sources[chosen[-1:]], cells)
        if conflicts.min() == 0:
            break
    complete, start = cells >= 0, np.zeros(len(target), np.intp)
    for k in list(chosen):
        fewer = [i for i in chosen if i != k]
        if _conflicts(target, _cells(sources[fewer], np.where(complete, 0, -1))[None])[0] == 0:
            chosen = fewer
    cells = _cells(sources[chosen], start)
    if _conflicts(target, cells[None])[0] > 0:
        return []
    needed = search_cost(len(chosen), len(sources)) + _EXTRA_EVIDENCE
    seen = cells >= 0
    found = all(_evidence(target[seen], cells[seen], sources[k, seen]) > needed for k in chosen)
    return chosen if found else []


def _split(cells: Codes, sources: Codes) -> Codes:
    return np.where((cells < 0) | (sources < 0), -1, cells * _MOST_LEVELS + sources)


def _cells(sources: Codes, cells: Codes) -> Codes:
    """Split cells by each source, and number them from 0."""
    for source in sources:
        split = _split(cells, source)
        cells = np.where(split < 0, -1, pd.factorize(split)[0])
    return cells


def _conflicts(target: Codes, splits: Codes) -> Array:
    """Return for each split how often neighbours in one cell differ in the target."""
    order = np.argsort(splits.astype(np.uint16), kind="stable")
    cells = np.take_along_axis(splits, order, axis=1)
    tied = (np.diff(cells) == 0) & (cells[:, 1:] >= 0)
    differ, pairs = np.sum(tied & (np.diff(target[order]) != 0), axis=1), tied.sum(axis=1)
    return np.where(pairs >= _EXTRA_EVIDENCE, differ / np.maximum(pairs, 1), 1)


def _evidence(target: Codes, cells: Codes, source: Codes) -> float:
    """Sum the surprise, to one who knows a source, at rows that agree with an earlier one.

    The commonest value counts for nothing, as a greedy split can always set the others apart.
    """
    pairs = source * _MOST_LEVELS + target
    chance = np.bincount(pairs)[pairs] / np.bincount(source)[source]
    telling = pd.Index(cells).duplicated() & (target != np.bincount(target).argmax())
    return float(-np.log(chance[telling]).sum())
