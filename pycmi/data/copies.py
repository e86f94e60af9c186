"""Rows that were copied, as opposed to rows that agree by chance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.determination import Determination
from pycmi.data.table import Column
from pycmi.exceptions import DataWarning

# Fewer repeated rows than this do no harm, and may be true atoms, such as zero in every column.
_FEWEST_REPEATED = 5
_FEWEST_DISTINCT = 20
_KEY_SHARE = 0.9
_TIMES_CHANCE = 5


def find_copies(
    responses: Sequence[Column], predictors: Sequence[Column], determination: Determination
) -> NDArray[np.intp]:
    """Return the rows that repeat an earlier one, where chance cannot be the reason."""
    columns = [*responses, *predictors]
    repeats = _repeats(columns)
    if not repeats.any():
        return np.flatnonzero(repeats)
    # A column that others determine agrees whenever they do, which is no coincidence.
    free = set(range(len(predictors)))
    for j, sources in determination.rules:
        if sources <= free:
            free.discard(j)
    if _beyond_chance([*responses, *(predictors[j] for j in sorted(free))], repeats):
        return np.flatnonzero(repeats)
    return _with_key(columns, repeats)


def keyed_copies(columns: Sequence[Column]) -> NDArray[np.intp]:
    """Return only the copies that a key shows, which are those that files of format 1 left out."""
    return _with_key(columns, _repeats(columns))


def copy_notes(count: int) -> list[Warning]:
    if not count:
        return []
    return [
        DataWarning(
            f"{count:,} rows are exact copies of earlier ones, in values that would not repeat by "
            "chance. CMI counts each such row once. KunihamaDunson takes every copy for new "
            "evidence, so drop the copies before you use it. If the rows were resampled, as to "
            "balance classes, use the original rows."
        )
    ]


def _repeats(columns: Sequence[Column]) -> NDArray[np.bool_]:
    """Mark each row that repeats an earlier one, if there are enough to matter."""
    none = np.zeros(len(columns[0].values), dtype=bool)
    if any(len(np.unique(column.values)) > len(none) - _FEWEST_REPEATED for column in columns):
        return none
    frame = pd.DataFrame(dict(enumerate(column.values for column in columns)), copy=False)
    repeats = frame.duplicated().to_numpy()
    enough = repeats.sum() >= _FEWEST_REPEATED and (~repeats).sum() >= _FEWEST_DISTINCT
    return repeats if enough else none


def _with_key(columns: Sequence[Column], repeats: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A key is a column in which nearly every distinct row has a value of its own."""
    copied = np.zeros(len(repeats), dtype=bool)
    for column in columns if repeats.any() else ():
        values, uses = np.unique(column.values[~repeats], return_counts=True)
        own = values[uses == 1]
        if len(own) >= _KEY_SHARE * uses.sum():
            marked = repeats & np.isin(column.values, own)
            if len(np.unique(column.values[marked])) >= _FEWEST_REPEATED:
                copied |= marked
    return np.flatnonzero(copied)


def _beyond_chance(columns: Sequence[Column], repeats: NDArray[np.bool_]) -> bool:
    """Compare twins with near misses: rows that differ only by one step in one column.

    Chance makes both about equally often, however the columns depend on one another.
    """
    steps = np.random.default_rng(0).integers(2**64, size=len(columns), dtype=np.uint64)
    hashes = np.zeros(len(repeats), dtype=np.uint64)
    tallies = []
    for column, step in zip(columns, steps, strict=True):
        codes = pd.factorize(column.values, sort=True)[0] + 1
        hashes += codes.astype(np.uint64) * step
        tallies.append(np.bincount(codes) / len(codes))
    rows, uses = np.unique(hashes, return_counts=True)
    repeated, twins = np.count_nonzero(uses > 1), np.sum(uses * (uses - 1.0)) / 2

    near_misses = 0
    expected = [np.prod([shares @ shares for shares in tallies]) * len(repeats) ** 2 / 2]
    for shares, step in zip(tallies, steps, strict=True):
        place = np.searchsorted(rows, rows + step) % len(rows)
        near = rows[place] == rows + step
        near_misses += int(near.sum())
        odds = (shares @ shares) / (shares[1:] @ shares[:-1])
        expected.append(odds * (uses[near] @ uses[place[near]]))
    return bool(
        repeated >= _FEWEST_REPEATED + near_misses and twins > _TIMES_CHANCE * max(expected)
    )
