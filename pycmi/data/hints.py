"""Signs in the data that a column should be given otherwise: as labels, or with its gaps marked."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from pycmi.data.limits import MAX_LEVELS
from pycmi.data.names import listing
from pycmi.data.relations.equations import ranks
from pycmi.data.relations.regression import Array, standardised
from pycmi.data.table import Column
from pycmi.exceptions import DataWarning

_MOST_ROWS, _MOST_CELLS = 20_000, 1_000_000
_FALSE_ALARMS = 1e-3  # for a table, of each kind
_LEAST_SHARE = 0.01  # of the response's variance
_MOST_CLASSES = 10
_FEWEST_LABELS, _MOST_KNOTS = 4, 8
_ROUGH_SHARE = 0.4  # of what labels in a random order would show
_LEAST_ROUGH, _SURELY_ROUGH = 0.02, 0.1
_FEWEST_GAPS = 5


def hints(
    responses: Sequence[Column],
    predictors: Sequence[Column],
    guessed: Collection[Hashable],
    copied: NDArray[np.intp],
    groups: NDArray[np.float64] | None,
) -> list[Warning]:
    """Return warnings about whole numbers that act as labels, and gaps that tell of a response.

    ``guessed`` names the columns of numbers whose scale nobody declared.
    """
    rows = np.delete(np.arange(len(responses[0].values)), copied)
    if groups is not None:  # The checks need independent rows.
        rows = rows[np.unique(groups[rows], return_index=True)[1]]
    most = min(_MOST_ROWS, max(_MOST_CELLS // len(predictors), 1000))
    if len(rows) > most:
        rows = np.random.default_rng(0).choice(rows, most, replace=False)
    ys, xs = ([replace(c, values=c.values[rows]) for c in side] for side in (responses, predictors))
    notes: list[Warning] = []
    if names := [*_labels(ys, xs, guessed), *_labels(xs, ys, guessed)]:
        notes.append(
            DataWarning(
                f"Whole numbers that act like labels: {listing(names)}. They were used as "
                "amounts, but rows with neighbouring numbers are no more alike than any others. "
                "If the numbers stand for groups, declare the scale 'categorical', or the column's "
                "effect may be missed or credited to another. If they are amounts, declare 'count' "
                "or 'continuous'."
            )
        )
    if names := _telling_gaps(ys, xs):
        example = names[0] if str(names[0]).isidentifier() else "a"
        notes.append(
            DataWarning(
                f"Being blank tells about the response: {listing(names)}. A predictor's result is "
                "about its values only, and takes its gaps to be missing at random. To test the "
                f"gaps, add a column that marks them, such as I({example}.isna()) in a "
                "formula, or is.na() in R."
            )
        )
    return notes


def _scores(columns: Sequence[Column]) -> Array:
    """Return the ranks of each ordered column, and an indicator for each common category."""
    scores = [*ranks(np.array([c.values for c in columns if c.scale != "categorical"], ndmin=2))]
    for column in (c for c in columns if c.scale == "categorical"):
        gaps = np.isnan(column.values)
        commonest = np.argsort(-np.bincount(column.values[~gaps].astype(int)))[:_MOST_CLASSES]
        scores += [np.where(gaps, np.nan, column.values == level) for level in commonest]
    return np.array([score for score in scores if len(score)] or [np.zeros(len(columns[0].values))])


def _labels(
    columns: Sequence[Column], others: Sequence[Column], guessed: Collection[Hashable]
) -> list[Hashable]:
    suspects = [c for c in columns if c.name in guessed and _may_be_labels(c)]
    if not suspects:
        return []
    scores = standardised(_scores(others))
    level = _FALSE_ALARMS / len(suspects) / len(scores)
    return [column.name for column in suspects if _is_rough(column.values, scores, level)]


def _may_be_labels(column: Column) -> bool:
    values = column.values[~np.isnan(column.values)]
    if np.any(values != np.floor(values)) or any("." in level for level in column.levels):
        return False
    return _FEWEST_LABELS <= len(np.unique(values)) <= min(MAX_LEVELS, len(values) / 2)


def _is_rough(values: Array, scores: Array, level: float) -> bool:
    """Tell whether a score differs between the values, in a way that no smooth curve follows."""
    seen = ~np.isnan(values)
    _, codes, counts = np.unique(values[seen], return_inverse=True, return_counts=True)
    scores = (scores if seen.all() else standardised(scores[:, seen])).T
    totals = np.zeros((len(counts), scores.shape[1]))
    np.add.at(totals, codes, scores)
    means = totals / np.sqrt(counts)[:, None]  # weighted, so that each has the noise of one row
    between = np.sum(means**2, axis=0)
    noise = np.maximum(1 - between, 1e-12) / (len(codes) - len(counts))
    if fdtrc(len(counts), len(codes) - len(counts), np.max(between / noise) / len(counts)) > 0.01:
        return False

    # A broken line, with knots where the rows are, and a jump after the least value, often "none".
    place = np.arange(len(counts))
    knots = np.quantile(codes, np.linspace(0, 1, min(_MOST_KNOTS, 2 + len(counts) // 4))[:-1])
    curves = [place >= 0, *(np.maximum(place - knot, 0) for knot in knots)]
    curves += [place == 0] * (len(counts) > _FEWEST_LABELS + 1)
    design = np.transpose(curves) * np.sqrt(counts)[:, None]
    slopes, _, rank, _ = np.linalg.lstsq(design, means)
    rough, free = np.sum((means - design @ slopes) ** 2, axis=0), len(counts) - rank
    excess = rough - free * noise
    of_labels = free / len(counts) * (between - (len(counts) - 1) * noise)
    large = excess > np.clip(_ROUGH_SHARE * of_labels, _LEAST_ROUGH, _SURELY_ROUGH)
    return bool(
        np.any(large & (fdtrc(free, len(codes) - len(counts), rough / free / noise) < level))
    )


def _telling_gaps(responses: Sequence[Column], predictors: Sequence[Column]) -> list[Hashable]:
    """Name the columns whose gaps go with a response's level or spread, beyond the other values."""
    gaps = np.array([np.isnan(column.values) for column in predictors])
    suspects = np.flatnonzero(gaps.sum(axis=1) >= _FEWEST_GAPS)
    if not len(suspects):
        return []
    known, scores = _scores(predictors), _scores(responses)
    spreads = np.where(np.isnan(scores), np.nan, np.abs(standardised(scores)))
    scores = np.vstack([scores, spreads])
    telling = np.zeros(len(suspects), dtype=bool)
    for score in scores:
        seen = ~np.isnan(score)
        blank = gaps[suspects][:, seen]
        enough = np.minimum(blank.sum(axis=1), (~blank).sum(axis=1)) >= _FEWEST_GAPS
        if not enough.any():
            continue
        left = standardised(score[None, seen])[0]
        if len(known) < seen.sum() / 5:
            design = standardised(known[:, seen])
            gram = design @ design.T + 1e-8 * np.eye(len(design))
            left -= np.linalg.solve(gram, design @ left) @ design
        share = (standardised(blank.astype(float)) @ left) ** 2
        free = seen.sum() - 2
        chance = fdtrc(1, free, free * share / np.maximum(left @ left - share, 1e-12))
        level = _FALSE_ALARMS / len(suspects) / len(scores)
        telling |= enough & (share > _LEAST_SHARE) & (chance < level)
    return [predictors[j].name for j in suspects[telling]]
