"""A response as the kernels see it: one or more parts, each a bound or two on a normal scale."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from pycmi.models.cmi.basis.scores import Floats, Positions

HEAVY_TIE_SHARE, FEW_VALUES = 0.01, 10
FEWEST_SEGMENTS, MOST_SEGMENTS = 4, 24
RAREST = 1e-13  # share of the weight


@dataclass(frozen=True, eq=False)
class Part:
    """One regression's response u, over the first rows of the table.

    The bounds are equal where u is seen exactly, and both infinite where it is not seen.
    """

    weight: Floats
    lower: Floats
    upper: Floats
    knots: Floats  # of the transform T, from -inf to inf
    experts: int
    mixed: bool = False  # whether it has all the experts that were asked for

    def within(self, rows: Positions) -> "Part":
        """Cut it down to some rows. Those that it does not cover get no weight."""
        inside, rows = rows < len(self.weight), np.minimum(rows, len(self.weight) - 1)
        weight = self.weight[rows] * inside
        return replace(self, weight=weight, lower=self.lower[rows], upper=self.upper[rows])

    @property
    def binary(self) -> bool:
        """Whether it is a yes or a no, as u is above or below 0."""
        bounds = np.r_[self.lower, self.upper]
        return len(self.knots) == 3 and bool(np.all(np.isinf(bounds) | (bounds == 0)))

    @property
    def middle(self) -> Floats:
        """A value of u within each row's bounds."""
        lower = np.where(np.isinf(self.lower), np.minimum(self.upper, 0.5) - 1, self.lower)
        upper = np.where(np.isinf(self.upper), np.maximum(lower, -0.5) + 1, self.upper)
        return np.asarray((lower + upper) / 2)


@dataclass(frozen=True, eq=False)
class Scale:
    """The map from an ordered response's scores to u, which is linear between points."""

    scores: Floats
    normal: Floats

    def __call__(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.normal)


def ordered_part(
    scores: Floats, usable: Floats, experts: int, status: Floats | None = None
) -> tuple[Part, Scale]:
    """Put a response on a scale that is standard normal at the knots.

    A much repeated value stands for the interval between the midpoints to its neighbours. Where
    ``status`` is 0, the interval is open above.
    """
    weight = usable * ~np.isnan(scores)
    censored = np.zeros(len(scores), bool) if status is None else (status == 0) & (weight > 0)
    seen = (weight > 0) & ~censored
    distinct, inverse = np.unique(scores[seen], return_inverse=True)
    repeats = counts = np.bincount(inverse, weight[seen]).astype(float)
    if censored.any():
        distinct, repeats, counts = _kaplan_meier(scores, weight, distinct, repeats)
    total, few = counts.sum(), len(distinct) <= FEW_VALUES
    rows = np.bincount(inverse, minlength=len(distinct))
    tied = few | ((rows >= 2) & (repeats >= HEAVY_TIE_SHARE * total))
    midpoints = (distinct[1:] + distinct[:-1]) / 2
    cuts = ndtri(np.clip(np.cumsum(counts[:-1]) / total, RAREST, 1 - RAREST))
    segments = int(np.clip(np.sqrt(total) / 2, FEWEST_SEGMENTS, MOST_SEGMENTS))
    reach = -ndtri(min(5 / total, 0.25))
    cuts -= cuts * (len(cuts) == 1)
    kept = np.searchsorted(cuts, np.linspace(-reach, reach, segments - 1))
    large = np.flatnonzero(few | (counts > 1.5 * total / segments))
    kept = np.unique(np.clip(np.r_[kept, large - 1, large], 0, len(cuts) - 1))
    ends = np.array([1, -1]) * ndtri(np.maximum(counts[[0, -1]] / total, RAREST) / 2)
    if not few:
        # A far value keeps its distance: T shrinks a stretch more readily than it draws one out.
        edges = kept[[0, -1]]
        apart = (cuts[edges] + distinct[[0, -1]] - midpoints[edges]) * [-1, 1]
        ends = np.where(tied[[0, -1]], ends, np.maximum(apart, np.abs(ends)) * [-1, 1])
    scale = Scale(
        np.r_[distinct[0], midpoints[kept], distinct[-1]], np.r_[ends[0], cuts[kept], ends[1]]
    )
    bounds = np.r_[-np.inf, scale(midpoints), np.inf]
    lower, upper = np.full(len(scores), -np.inf), np.full(len(scores), np.inf)
    lower[seen] = np.where(tied, bounds[:-1], scale(distinct))[inverse]
    upper[seen] = np.where(tied, bounds[1:], scale(distinct))[inverse]
    passed = np.searchsorted(distinct, scores[censored], "right")
    lower[censored] = np.where(np.r_[True, tied][passed], bounds[passed], scale(scores[censored]))
    # Intervals say little of the noise's shape, and experts fitted to them would barely move.
    coarse = repeats[tied].sum() > repeats.sum() / 2
    knots = np.r_[-np.inf, cuts[kept], np.inf]
    return Part(weight, lower, upper, knots, 1 if coarse else experts, not coarse), scale


def _kaplan_meier(
    scores: Floats, weight: Floats, distinct: Floats, events: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the values, the weight seen at each, and the weight that is estimated to lie there.

    What outlasts the last value that was seen gets one more, just beyond the rest.
    """
    scores, weight = scores[weight > 0], weight[weight > 0]
    last = np.searchsorted(distinct, scores, "right")
    at_risk = np.cumsum(np.bincount(last, weight)[::-1])[::-1][1:]
    left = weight.sum() * np.r_[1, np.cumprod(np.maximum(1 - events / at_risk, 0))]
    if left[-1] < RAREST * left[0] * len(distinct):
        return distinct, events, -np.diff(left)
    beyond = scores.max() + np.ptp(distinct) / len(distinct)
    return np.r_[distinct, beyond], np.r_[events, 0], -np.diff(left, append=0)


def class_order(codes: Floats) -> Positions:
    """List the classes that occur, commonest first."""
    counts = np.bincount(codes[~np.isnan(codes)].astype(np.intp))
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


def class_parts(codes: Floats, usable: Floats, order: Positions) -> list[Part]:
    """Ask of each class in turn whether a row has it, if the row had none of those before."""
    weight, parts = usable * ~np.isnan(codes), []
    for code in order[:-1]:
        asked = weight[: np.flatnonzero(weight).max(initial=0) + 1]
        yes = codes[: len(asked)] == code
        lower = np.where((asked > 0) & yes, 0, -np.inf)
        upper = np.where((asked > 0) & ~yes, 0, np.inf)
        parts.append(Part(asked, lower, upper, np.array([-np.inf, 0, np.inf]), 1))
        weight = weight * (codes != code)
    return parts
