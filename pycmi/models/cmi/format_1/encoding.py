"""Columns as the default model sees them: ranks, ties and levels, and nothing of their units."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pycmi.data.table import Column, Table

Floats = NDArray[np.float64]
Integers = NDArray[np.intc]
Positions = NDArray[np.intp]

MOST_ORDERED_LEVELS = 10
HEAVY_TIE_SHARE = 0.01
# Noise on every score, so that a copy of a column leaves a variance above zero.
DITHER = 0.005


@dataclass(frozen=True)
class Ranked:
    """A column on the normal scale. Every array by row has NaN where the value is missing."""

    scores: Floats  # ties broken at random
    lower: Floats  # the score, or for a much repeated value the interval that it fills
    upper: Floats
    middle: Floats
    ties: Floats  # (much repeated values, 3): lower, upper, middle


@dataclass(frozen=True)
class Encoded:
    """The arrays that the kernels read.

    The *variables* are the scored predictors, then the discrete ones, then whatever of the
    earlier responses a later one may depend on. Levels are numbered through all the discrete
    predictors, after a level 0 that every row has. Missing predictors hold a placeholder.
    """

    variable_of: Positions  # (predictors)
    scores: Floats  # (rows, scored)
    codes: Integers  # (rows, 1 + discrete)
    inputs: Floats  # (variables, rows)
    discrete: Integers  # (variables)
    first_tie: Integers
    ties: Floats
    first_level: Integers
    gap_rows: Positions
    first_gap: Positions
    gap_variables: Integers
    lower: Floats  # (regressions, rows)
    upper: Floats
    available: Integers  # (regressions): how many of the variables each may use
    complete: Positions  # the rows with every response

    def snap(self, variable: int, scores: Floats) -> Floats:
        """Give each score that falls among a much repeated value's the input of that value.

        The kernels do the same with snap in cython_ext/cmi_format_1/rows.h.
        """
        ties = self.ties[self.first_tie[variable] : self.first_tie[variable + 1]]
        if not len(ties):
            return scores
        nearest = np.maximum(np.searchsorted(ties[:, 0], scores, side="right") - 1, 0)
        inside = (ties[nearest, 0] <= scores) & (scores < ties[nearest, 1])
        return np.where(inside, ties[nearest, 2], scores)


def encode(table: Table) -> Encoded:
    # The noise breaks ties and carries no information, so one stream serves every fit.
    rng = np.random.default_rng(0)
    table = _without_copies(table)
    rows, predictors = table.nobs, table.predictors
    is_discrete = np.array([_is_discrete(column) for column in predictors], dtype=bool)
    order = np.argsort(is_discrete, kind="stable")
    scored = [predictors[j] for j in order if not is_discrete[j]]
    discrete = [predictors[j] for j in order if is_discrete[j]]
    lower, upper, earlier, counts, complete = _encode_responses(table.responses, rng)

    inputs = np.empty((len(predictors) + len(earlier), rows))
    scores = np.empty((rows, len(scored)))
    ties = [np.empty((0, 3))]
    for j, column in enumerate(scored):
        ranked = _rank(column.values, rng)
        scores[:, j], inputs[j] = np.nan_to_num(ranked.scores), ranked.middle
        ties.append(ranked.ties)

    level_counts = [np.array([rows])]
    for k, column in enumerate(discrete, len(scored)):
        seen = ~np.isnan(column.values)
        _, codes, count = np.unique(column.values[seen], return_inverse=True, return_counts=True)
        inputs[k] = np.nan
        inputs[k, seen] = sum(map(len, level_counts)) + codes
        level_counts.append(count)
    first_level = np.cumsum([0, *map(len, level_counts)], dtype=np.intc)

    gap_rows, gap_variables = np.nonzero(np.isnan(inputs[: len(predictors)].T))
    gap_rows, gaps = np.unique(gap_rows, return_counts=True)
    for row, placeholder in zip(inputs, [*[0] * len(scored), *first_level[1:-1]], strict=False):
        row[np.isnan(row)] = placeholder
    inputs[len(predictors) :] = np.reshape(earlier, (-1, rows))
    level_rows = inputs[len(scored) : len(predictors)]
    flags = np.concatenate([is_discrete[order], np.zeros(len(earlier))]).astype(np.intc)
    return Encoded(
        variable_of=np.argsort(order),
        scores=scores,
        codes=np.ascontiguousarray(np.vstack([np.zeros(rows), level_rows]).T, np.intc),
        inputs=inputs,
        discrete=flags,
        first_tie=np.cumsum(list(map(len, ties)), dtype=np.intc),
        ties=np.concatenate(ties),
        first_level=first_level,
        gap_rows=gap_rows,
        first_gap=np.cumsum([0, *gaps], dtype=np.intp),
        gap_variables=gap_variables.astype(np.intc),
        lower=lower,
        upper=upper,
        available=np.array(counts, np.intc) + len(predictors),
        complete=complete,
    )


def _without_copies(table: Table) -> Table:
    """Copies would tell the regression that the response has no noise, and it would learn each."""
    if not len(table.copied):
        return table
    responses, predictors = (
        tuple(replace(column, values=np.delete(column.values, table.copied)) for column in columns)
        for columns in (table.responses, table.predictors)
    )
    return replace(table, responses=responses, predictors=predictors, copied=table.copied[:0])


def _is_unordered(column: Column) -> bool:
    return column.scale == "categorical" and len(column.levels) > 2


def _is_discrete(column: Column) -> bool:
    if column.scale == "categorical":
        return True
    values = column.values[~np.isnan(column.values)]
    # The first rows settle it for most columns, without a sort of them all.
    return all(len(np.unique(part)) <= MOST_ORDERED_LEVELS for part in (values[:1000], values))


def _cut_points(counts: Positions) -> tuple[Floats, Floats, Floats]:
    """Return the lowest, highest and middle normal score of each of some ordered values."""
    reached = np.cumsum(counts)
    shares = np.array([reached - counts, reached, reached - counts / 2]) / reached[-1]
    lower, upper, middle = ndtri(shares)
    return lower, upper, middle


def _rank(values: Floats, rng: np.random.Generator, *, discrete: bool = False) -> Ranked:
    seen = rng.permutation(np.flatnonzero(~np.isnan(values)))
    seen = seen[np.argsort(values[seen], kind="stable")]
    ordered, count = values[seen], len(seen)
    firsts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    repeats = np.diff(firsts, append=count)
    tied = discrete | (repeats >= max(2, HEAVY_TIE_SHARE * count))
    ties = np.column_stack([points[tied] for points in _cut_points(repeats)])

    scores = np.full(len(values), np.nan)
    scores[seen] = ndtri((np.arange(count) + 0.5) / count) + DITHER * rng.standard_normal(count)
    lower, upper, middle = scores.copy(), scores.copy(), scores.copy()
    tied_rows = seen[np.repeat(tied, repeats)]
    lower[tied_rows], upper[tied_rows], middle[tied_rows] = np.repeat(ties, repeats[tied], 0).T
    return Ranked(scores, lower, upper, middle, ties)


def _scalar_parts(column: Column) -> list[Floats]:
    """Split unordered categories into yes-or-no questions, from the commonest level down.

    Each question is put only to the rows that have said no so far.
    """
    if not _is_unordered(column):
        return [column.values]
    values = column.values.copy()
    levels, first_rows, counts = np.unique(
        values[~np.isnan(values)], return_index=True, return_counts=True
    )
    parts = []
    for level in levels[np.lexsort((first_rows, -counts))][:-1]:
        parts.append(np.where(np.isnan(values), np.nan, values == level))
        values[values == level] = np.nan
    return parts


def _encode_responses(
    responses: tuple[Column, ...], rng: np.random.Generator
) -> tuple[Floats, Floats, list[Floats], list[int], Positions]:
    """Chain the responses, the most complete first: each is regressed on those before it too.

    Returns the bounds of every regression, the inputs that responses add, how many of those
    each regression may use, and the rows that have every response.
    """
    lower, upper, counts = [], [], []
    inputs: list[Floats] = []
    reached = np.ones(len(responses[0].values), dtype=bool)
    for column in sorted(responses, key=lambda column: np.isnan(column.values).sum()):
        reached &= ~np.isnan(column.values)
        earlier = len(inputs)
        for part in _scalar_parts(column):
            ranked = _rank(part, rng, discrete=_is_discrete(column))
            usable = reached & ~np.isnan(part)
            lower.append(np.where(usable, ranked.lower, -np.inf))
            upper.append(np.where(usable, ranked.upper, np.inf))
            inputs.append(np.where(usable, ranked.middle, 0))
            counts.append(earlier)
    return np.array(lower), np.array(upper), inputs[: counts[-1]], counts, np.flatnonzero(reached)
