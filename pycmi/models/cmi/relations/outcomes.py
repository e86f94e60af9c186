"""The way back from the regression's normal scale to an ordered response's own units."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from pycmi._kernels.cmi.loops import normal_means
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.responses import Part

CELLS, SAMPLES = 256, 6  # of a table of means, and the points that are averaged in each
BETWEEN = 512  # even steps of u, which trace the way back across gaps in the data
MARGIN = 6.0  # beyond the response's ends, in about the noise's deviations
BLUR = 1 / 3  # the variance, in cells, that averaging, steps and interpolation add
WIDTHS = 0.6 * 1.15 ** np.arange(44)  # the deviations that are tabulated, in cells


class Outcome:
    """A response as a function of T(u), under each draw of T.

    It is flat over the interval that a much repeated value fills, and beyond the observed range.
    """

    def __init__(
        self, part: Part, amounts: Floats, slopes: Floats, inverse: Callable[[Floats], Floats]
    ) -> None:
        """``amounts`` has the response in the part's rows, and ``slopes`` is (draws, segments).

        ``inverse`` takes u to the response's units, between the values that were seen.
        """
        seen = np.flatnonzero(part.weight)
        self.values, first = np.unique(amounts[seen], return_index=True)
        self.bounds = np.array([part.lower[seen[first]], part.upper[seen[first]]])
        self.knots, self.slopes = part.knots, slopes[:, : len(part.knots) - 1]
        path = self.bounds.T.ravel()
        path = np.clip(path, *path[np.isfinite(path)][[0, -1]])
        heights, between = np.repeat(self.values, 2), np.linspace(path[0], path[-1], BETWEEN)[1:-1]
        between = between[np.searchsorted(path, between) % 2 == 0]
        at = np.searchsorted(path, between)
        self.path = np.insert(path, at, between)
        self.heights = np.insert(
            heights, at, np.clip(inverse(between), heights[at - 1], heights[at])
        )
        self._tables: dict[int, _Table] = {}

    def transform(self, u: Floats) -> Floats:
        """Return T at some points, as (draws, points)."""
        starts, ends = self.knots[:-1, None], self.knots[1:, None]
        ramps = np.clip(np.where(np.isinf(u), 0, u), starts, ends) - np.clip(0, starts, ends)
        return np.where(np.isinf(u), u, self.slopes @ ramps)

    def slope(self, u: Floats) -> Floats:
        return self.slopes[:, np.searchsorted(self.knots[1:-1], u)]

    def value(self, u: Floats) -> Floats:
        return np.interp(u, self.path, self.heights)

    def moment(self, power: int, draws: Positions, means: Floats, deviations: Floats) -> Floats:
        """Return E (y - median)^power for normal T(u), given as (len(draws), rows)."""
        if power not in self._tables:
            self._tables[power] = _Table((self._samples - self.median) ** power)
        low, step = (each[draws] for each in self._cells)
        ends = (deviations.min(axis=1) / step).min(), (deviations.max(axis=1) / step).max()
        first, last = np.searchsorted(WIDTHS[1:-1], ends)
        table = self._tables[power].filled(range(first, last + 2))[first : last + 2]
        return normal_means(table, WIDTHS[first : last + 2], draws, low, step, means, deviations)

    def variance(self, draws: Positions, means: Floats, deviations: Floats) -> Floats:
        """Return the response's variance. Below the narrowest width it shrinks as T(u)'s does."""
        first, second = (self.moment(power, draws, means, deviations) for power in (1, 2))
        narrow = np.minimum(deviations / (self._cells[1][draws, None] * WIDTHS[0]), 1)
        return np.asarray((second - first**2) * narrow**2)

    @property
    def median(self) -> float:
        return float(self.values[len(self.values) // 2])

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """The middle of each draw's first cell, and the width of its cells."""
        low, high = self.transform(self.path[[0, -1]]).T
        return low - MARGIN, (high - low + 2 * MARGIN) / (CELLS - 1)

    @cached_property
    def _samples(self) -> Floats:
        """The response at even steps of T(u), as (draws, cells, samples)."""
        u = np.r_[self.path[0] - 1, self.knots[1:-1], self.path[-1] + 1]
        places = (np.arange(CELLS * SAMPLES) + 0.5) / SAMPLES - 0.5
        inverses = [
            np.interp(low + step * places, heights, u)
            for low, step, heights in zip(*self._cells, self.transform(u), strict=True)
        ]
        return self.value(np.array(inverses)).reshape(-1, CELLS, SAMPLES)


class _Table:
    """A staircase, averaged under a normal of each width around each cell."""

    def __init__(self, samples: Floats) -> None:
        self._steps = np.diff(samples.mean(axis=2), prepend=0)
        self._means = np.zeros((len(WIDTHS), *self._steps.shape))
        self._known: set[int] = set()

    def filled(self, widths: range) -> Floats:
        """Return (widths, draws, cells), with at least these widths worked out."""
        for k in set(widths) - self._known:
            passed = ndtr((np.arange(2 - CELLS, CELLS) - 0.5) / np.sqrt(WIDTHS[k] ** 2 - BLUR))
            kernel = sliding_window_view(passed, CELLS)[::-1].copy()
            # One assignment, as another thread may be filling the same width.
            self._means[k] = self._steps[:, :1] + self._steps[:, 1:] @ kernel
            self._known.add(k)
        return self._means
