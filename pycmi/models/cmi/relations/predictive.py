"""The distribution of the response in some rows, under each of some draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.relations.channels import Channels
from pycmi.models.cmi.relations.outcomes import Outcome

STEPS_PER_DEVIATION, MOST_HALVINGS = 16, 14  # of the range of u, in seeking a quantile


@dataclass(frozen=True, eq=False)
class Predictive:
    """Each part's normals for T(u), as its means and deviations over (components, rows)."""

    channels: Sequence[Channels]
    normals: Sequence[tuple[Floats, Floats]]
    outcome: Outcome | None  # None for unordered classes
    classes: Positions

    def chances(self) -> Floats:
        """Return (draws, levels, rows)."""
        if self.outcome is not None:
            cuts = self.outcome.transform(self.outcome.bounds[1, :-1])
            below = np.stack([self._below(cut[:, None]) for cut in cuts.T], axis=1)
            return np.diff(below, axis=1, prepend=0, append=1)
        draws, rows = self.normals[0][0].shape
        chances, left = np.zeros((draws, self.classes.max() + 1, rows)), np.ones((draws, rows))
        for code, (means, deviations) in zip(self.classes, self.normals, strict=False):
            chances[:, code] = left * ndtr(means / deviations)
            left *= ndtr(-means / deviations)
        chances[:, self.classes[-1]] = left
        return chances

    def means(self) -> Floats:
        """Return (draws, 1, rows)."""
        if len(values := self._ordered.values) == 2:  # exactly, as a small probability matters
            return np.asarray(values @ self.chances())[:, None]
        return self._ordered.median + self.channels[0].mixed(self._centres())[:, None]

    def deviations(self) -> Floats:
        """Return (draws, 1, rows)."""
        part, centres = self.channels[0], self._centres()
        within = self._ordered.variance(part.draw_of, *self.normals[0])
        variances = part.mixed(within + centres**2) - part.mixed(centres) ** 2
        return np.sqrt(np.maximum(variances, (1e-9 * np.ptp(self._ordered.values)) ** 2))[:, None]

    def quantile(self, probability: float) -> Floats:
        """Invert each row's distribution function, averaged over the draws, by bisection."""
        outcome, rows = self._ordered, self.normals[0][0].shape[1]
        reach = np.ptp(outcome.transform(outcome.path[[0, -1]]), axis=1).mean() + 1
        steps = STEPS_PER_DEVIATION * reach / np.median(self.channels[0].deviations)
        halvings = int(np.clip(np.ceil(np.log2(steps)), 8, MOST_HALVINGS))
        grid = np.linspace(outcome.path[0] - 0.01, outcome.path[-1] + 0.01, 2**halvings + 1)
        heights, low = outcome.transform(grid), np.zeros(rows, np.intp)
        under, over = np.zeros(rows), np.ones(rows)
        for step in 2 ** np.arange(halvings)[::-1]:
            reached = self._below(heights[:, low + step]).mean(axis=0)
            short = reached < probability
            low += step * short
            under, over = np.where(short, reached, under), np.where(short, over, reached)
        within = (probability - under) / (over - under)
        return outcome.value(grid[low] + within * (grid[1] - grid[0]))

    def ranks(
        self, response: Floats, complete: NDArray[np.bool_], censored: NDArray[np.bool_]
    ) -> Floats:
        """Return P(Y < y) and P(Y <= y) as (2, rows), as if the fit had not seen each row.

        Draws are weighted by 1 / f(y), truncated as by Ionides (2008). An incomplete row's draws
        differ in their completions, which have not seen y, so they keep equal weights.
        """
        if self.outcome is None:
            reached = np.cumsum(np.pad(self.chances(), ((0, 0), (1, 0), (0, 0))), axis=1)
            codes, rows = response.astype(np.intp), np.arange(len(response))
            ranks = np.array([reached[:, codes + k, rows] for k in (0, 1)])
            likelihood = ranks[1] - ranks[0]
        else:
            passed = np.searchsorted(self.outcome.values, response, "right")
            lower, upper = np.c_[np.full(2, -np.inf), self.outcome.bounds][:, passed]
            lower, upper = np.where(censored, upper, lower), np.where(censored, np.inf, upper)
            ranks = np.array([self._below(self.outcome.transform(u)) for u in (lower, upper)])
            likelihood = np.where(lower == upper, self._density(lower), ranks[1] - ranks[0])
        weights = np.where(complete, 1 / np.maximum(likelihood, 1e-200), 1)
        weights = np.minimum(weights, np.sqrt(len(weights)) * weights.mean(axis=0))
        return np.asarray((ranks * weights).sum(axis=1) / weights.sum(axis=0))

    @property
    def _ordered(self) -> Outcome:
        assert self.outcome is not None
        return self.outcome

    def _centres(self) -> Floats:
        return self._ordered.moment(1, self.channels[0].draw_of, *self.normals[0])

    def _standardised(self, heights: Floats) -> Floats:
        means, deviations = self.normals[0]
        return np.asarray((heights[self.channels[0].draw_of] - means) / deviations)

    def _below(self, heights: Floats) -> Floats:
        """The probability that T(u) is below some heights, as (draws, rows)."""
        return self.channels[0].mixed(ndtr(self._standardised(heights)))

    def _density(self, u: Floats) -> Floats:
        """The density of u, but for a constant factor."""
        z = self._standardised(self._ordered.transform(u))
        densities = self.channels[0].mixed(np.exp(-(z**2) / 2) / self.normals[0][1])
        return densities * self._ordered.slope(u)
