"""Accumulated local effects (Apley and Zhu 2020).

A predictor is moved from each point of a grid to the next, only in the rows that lie between the
two. So no row is taken far from where it is, however the predictors are correlated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from pycmi.inference.forecast import Floats, Positions

Reader = Callable[[int, Positions, Floats], Floats]

STEPS, HEAVY_TIE_SHARE = 32, 0.05
MOST_ROWS, FEWEST_ROWS_PER_STEP, BLOCK_ROWS = 1200, 8, 600
SCALINGS = 200


@dataclass(frozen=True, eq=False)
class Path:
    """A walk over predictor j in some rows. Curves are (draws, outputs, points)."""

    j: int
    rows: Positions  # in the order of the walk
    places: Floats  # of those rows along it, ascending
    points: Floats  # the places at which it stops
    values: Floats  # the predictor at each stop
    weights: Floats  # of the rows, which sum to 1

    @classmethod
    def along(
        cls, j: int, rows: Positions, values: Floats, levels: Positions | None, weights: Floats
    ) -> "Path":
        """Walk from the least value to the greatest, or through levels in the given order."""
        places: Floats = (
            values if levels is None else np.argsort(levels)[values.astype(np.intp)].astype(float)
        )
        order = np.argsort(places, kind="stable")
        weights = weights[order] / weights.sum()
        if levels is None:
            points = _grid(places)
            return cls(j, rows[order], places[order], points, points, weights)
        points = np.unique(places)
        return cls(
            j,
            rows[order],
            places[order],
            points,
            levels[points.astype(np.intp)].astype(float),
            weights,
        )

    @cached_property
    def shares(self) -> Floats:
        """The rows, shared out between the points on either side."""
        size = len(self.points)
        place = np.interp(self.places, self.points, np.arange(size))
        left = place.astype(np.intp)
        right = np.bincount(left + 1, self.weights * (place - left), size + 1)[:size]
        return np.asarray(np.bincount(left, self.weights * (1 - (place - left)), size) + right)

    def differences(self, read: Reader, mean: float = 0.0) -> Floats:
        """Add up the steps, into curves that have this mean over the rows."""
        before, after = self._ends(read)
        return self._accumulated(after - before) + mean

    def ratios(self, read: Reader) -> Floats:
        """Multiply up the steps of something positive, and keep its typical size."""
        before, after = np.log(self._ends(read))
        weights = self.shares[1:] + self.shares[:-1] if len(self.points) > 1 else None
        typical = np.average((before + after) / 2, axis=2, weights=weights)
        return np.exp(self._accumulated(after - before) + typical[..., None])

    def probabilities(self, read: Reader, means: Floats) -> Floats:
        """Multiply up the steps of the odds, and scale the classes to have these means."""
        before, after = np.log(np.maximum(self._ends(read), 1e-12))
        curves = softmax(self._accumulated(after - before), axis=1) + 1e-100
        for _ in range(SCALINGS):
            reached = curves @ self.shares
            if np.abs(reached - means).max() < 1e-7:
                break
            curves *= (means / np.maximum(reached, 1e-300))[..., None]
            curves /= curves.sum(axis=1, keepdims=True)
        return np.asarray(curves)

    def _accumulated(self, steps: Floats) -> Floats:
        curves = np.cumsum(np.pad(steps, ((0, 0), (0, 0), (1, 0))), axis=2)[..., : len(self.points)]
        return np.asarray(curves - (curves @ self.shares)[..., None])

    def _ends(self, read: Reader) -> Floats:
        """Average over each step's rows at its two ends, as (2, draws, outputs, steps).

        Each draw weights the rows by a Bayesian bootstrap, as the other predictors' values in
        those rows are a sample too.
        """
        starts = np.arange(max(len(self.points) - 1, 1))
        stops = np.minimum(starts + 1, len(self.points) - 1)
        first = np.searchsorted(self.places, self.points[starts])
        sizes = np.searchsorted(self.places, self.points[stops], "right") - first
        counts = np.minimum(sizes, max(MOST_ROWS // len(starts), FEWEST_ROWS_PER_STEP))
        step = np.repeat(starts, counts)
        within = np.arange(len(step)) - (np.cumsum(counts) - counts)[step] + 0.5
        taken = first[step] + (within * sizes[step] / counts[step]).astype(np.intp)
        rows, own = self.rows[taken], self.weights[taken]
        rng, sums, totals = np.random.default_rng(self.j), np.zeros(1), np.zeros(1)
        for block in np.array_split(np.arange(len(step)), -(-len(step) // BLOCK_ROWS)):
            values = self.values[np.r_[starts[step[block]], stops[step[block]]]]
            ends = np.array(np.split(read(self.j, np.tile(rows[block], 2), values), 2, axis=2))
            weights = rng.standard_exponential((ends.shape[1], 1, len(block))) * own[block]
            member = (step[block, None] == starts).astype(float)
            sums = sums + np.tensordot(ends * weights, member, 1)
            totals = totals + np.tensordot(weights, member, 1)
        return np.asarray(sums / totals)


def _grid(values: Floats) -> Floats:
    """Choose values that occur, by a blend of quantiles and even spacing, and around each spike."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= STEPS + 1:
        return distinct
    blend = np.linspace(0, 1, len(distinct)) + (distinct - distinct[0]) / np.ptp(distinct)
    spikes = np.flatnonzero(counts > max(HEAVY_TIE_SHARE * len(values), 4))
    kept = np.r_[
        np.searchsorted(blend, np.linspace(0, 2, STEPS + 1)), spikes - 1, spikes, spikes + 1
    ]
    return np.asarray(distinct[np.unique(np.clip(kept, 0, len(distinct) - 1))])
