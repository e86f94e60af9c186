"""The variables of a table, evaluated on a sample of its rows for searches to screen."""

from collections.abc import Iterator

import numpy as np

from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.basis.variables import (
    BAND_EDGES,
    SLIVER,
    Variable,
    curve,
    index,
    levels,
    single,
)
from pycmi.models.cmi.collection import Collection

MOST_ROWS, MOST_CELLS = 20_000, 4_000_000
SCREENED_BANDS = 3
HEAVY_TIE_SHARE, TIE_EXCESS, FEW_VALUES = 0.05, 3, 20
MANY_LEVELS, MOST_LEVEL_MEANS = 8, 4
EXTRA_LOG_ODDS, TWIN_LOG_ODDS = -1.0, -3.0
# Two inputs are twins if one leaves this share of the other's deviation.
TWIN_GAPS, TWIN_BLOCK = (1e-6, 0.1), 500


class Library:
    """``main[j]`` is the variable of input j. The ``terms`` each have one input."""

    def __init__(
        self, inputs: Floats, level_counts: Positions, collection: Collection | None = None
    ) -> None:
        total = inputs.shape[1]
        self.all_inputs, self.all_collection = inputs, collection or Collection.plain(total)
        size = min(total, MOST_ROWS, max(MOST_CELLS // len(inputs), 2000))
        self.sample = _sample(inputs, size)
        self.inputs, self.level_counts = inputs[:, self.sample], level_counts
        self.collection = self.all_collection.take(self.sample)
        self.rows = Rows(self.inputs, (len(self.sample),))
        self.main = [
            levels(values, j, count) if count else curve(values, (j,))
            for j, (values, count) in enumerate(zip(self.inputs, level_counts, strict=True))
        ]
        extra = {v: k for j in range(len(inputs)) for v, k in self._extra_variables(j).items()}
        self.terms = [
            Term.of((variable, band))
            for variable in (*self.main, *extra)
            for band in range(min(variable.bands, SCREENED_BANDS))
        ]
        self.columns = self.rows.design(self.terms)
        self.squares = np.square(self.columns)
        self.starts = np.cumsum([0, *(term.width for term in self.terms[:-1])])
        self.sources = np.array([term.sources[0] for term in self.terms])
        # The input whose values shaped each term. To explain that input with it would be circular.
        self.shaped_by = np.array([extra.get(t.factors[0][0], t.sources[0]) for t in self.terms])
        self.log_odds = np.array([term.log_odds for term in self.terms])
        # The coarsest functions of each input, for screening products.
        self.coarse = np.zeros((len(inputs), BAND_EDGES[2], len(self.sample)), np.float32)
        for j, variable in enumerate(self.main):
            functions = self.rows.functions(variable, BAND_EDGES[2])
            self.coarse[j, : len(functions)] = functions
        self.twins = [Term.of((variable, 0)) for variable in self._twin_differences()]

    def _twin_differences(self) -> Iterator[Variable]:
        """What an input leaves of a nearly equal one, as a start time leaves a duration of an end.

        Neither line need explain anything alone, so no search by single terms would find the two.
        """
        ordered = np.flatnonzero(self.level_counts == 0)
        lines, pairs = self.coarse[ordered, 0], set()
        for start in range(0, len(lines), TWIN_BLOCK):
            closeness = np.abs(lines[start : start + TWIN_BLOCK] @ lines.T) / lines.shape[1]
            np.fill_diagonal(closeness[:, start:], 0)
            for own in np.flatnonzero(closeness.max(axis=1) > 1 - TWIN_GAPS[1] ** 2):
                pairs.add(tuple(sorted(ordered[[start + own, closeness[own].argmax()]].tolist())))
        for j, k in sorted(pairs):
            u, v = self.inputs[j], self.inputs[k]
            mix = (1.0, float(-np.cov(u, v, bias=True)[0, 1] / v.var()), 0.0)
            left = index(self.inputs, (j, k), mix)
            if TWIN_GAPS[0] < left.std() / u.std() < TWIN_GAPS[1]:
                # It stays a line wherever either input is moved alone.
                points = np.repeat([left.min(), left.max()], 2) + np.ptp(u) * np.r_[-2, 0, 0, 2]
                yield single(left, (j, k), points, points, TWIN_LOG_ODDS, mix)

    def _extra_variables(self, j: int) -> dict[Variable, int]:
        values = self.inputs[j]
        if self.level_counts[j]:
            return self._level_means(j) if self.level_counts[j] >= MANY_LEVELS else {}
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) <= FEW_VALUES:
            return {}
        # Rounding repeats a value about as often as its neighbours, and makes no spike.
        around = np.maximum(np.r_[0, counts[:-1]], np.r_[counts[1:], 0])
        least = np.maximum(max(HEAVY_TIE_SHARE * len(values), 5), TIE_EXCESS * around)
        spike = np.array([0.0, 1.0, 0.0])
        return {
            single(values, (j,), tie + SLIVER * np.arange(-1, 2), spike, EXTRA_LOG_ODDS): j
            for tie in distinct[counts >= least]
        }

    def _level_means(self, j: int) -> dict[Variable, int]:
        """Other inputs' means within the levels, where those differ (Mundlak 1978).

        A common prior on many levels' effects would lose to any noisy measure of those effects.
        With these terms, the effects need only differ from a regression on such measures.
        """
        codes, count = self.inputs[j].astype(np.intp), self.level_counts[j]
        sizes = np.maximum(np.bincount(codes, minlength=count), 1)
        ordered = np.flatnonzero(self.level_counts == 0)
        others = self.inputs[ordered]
        others = others - others.mean(axis=1, keepdims=True)
        means = np.reshape([np.bincount(codes, row, count) / sizes for row in others], (-1, count))
        between = means**2 @ sizes / (count - 1)
        within = np.mean((others - means[:, codes]) ** 2, axis=1) / max(1 - count / len(codes), 0.1)
        ratios = between / np.maximum(within, 1e-12)
        leading = [k for k in np.argsort(-ratios)[:MOST_LEVEL_MEANS] if ratios[k] > 3]
        points = np.arange(count, dtype=float)
        return {
            single(self.inputs[j], (j,), points, means[k], EXTRA_LOG_ODDS): int(ordered[k])
            for k in leading
        }


def _sample(inputs: Floats, size: int) -> Positions:
    """Choose rows at random, and each input's extremes, so that its range is covered."""
    total = inputs.shape[1]
    if size == total:
        return np.arange(total)
    chosen = np.random.default_rng(0).choice(total, size, replace=False)
    return np.unique(np.r_[chosen, inputs.argmin(axis=1), inputs.argmax(axis=1)])
