"""Smooth monotone maps from a column's values to scores, which have no units and tame tails.

Normal scores of the ranks would add their sampling noise to a precise relation. So a column is
left as it is if that is near enough to normal, else bent by an inverse hyperbolic sine, which
includes the logarithm, and only failing both is it matched to the normal at some quantiles.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]

# Misfit is 1 less the squared correlation with the normal scores. A uniform column has 0.045.
STRAIGHT_MISFIT, MOST_MISFIT = 0.06, 0.12
WIDTHS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)  # of the bend, in typical deviations
STRAIGHT = 1e7  # a width, in ranges, at which the bend is lost in rounding
LARGEST = 1e100  # in units, so that nothing overflows
FAR = 5.0  # scores beyond this are squeezed into one more unit
MOST_VALUES, QUANTILES = 2000, 25


@dataclass(frozen=True, eq=False)
class Score:
    """Interpolates asinh((value / unit - centre) / width) between points; flat beyond them."""

    unit: float
    centre: float
    width: float
    points: Floats
    scores: Floats

    def __call__(self, values: Floats) -> Floats:
        bent = np.arcsinh((_in_units(values, self.unit) - self.centre) / self.width)
        return np.interp(bent, self.points, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        bent = np.interp(scores, self.scores, self.points)
        return self.unit * (self.centre + self.width * np.sinh(bent))


def fit_score(values: Floats) -> Score:
    """Choose the map for a column's values, of which at least two differ."""
    ordered = np.sort(values[~np.isnan(values)])
    step = -(-len(ordered) // MOST_VALUES)
    sample = np.concatenate([ordered[:1], ordered[1:-1][step // 2 :: step], ordered[-1:]])
    sizes = np.sort(np.abs(sample[sample != 0]))
    unit = float(sizes[len(sizes) // 2])
    sample = _in_units(sample, unit)
    distinct, counts = np.unique(sample, return_counts=True)
    shares = counts / len(sample)
    normal = ndtri(np.cumsum(shares) - shares / 2)
    median = sample[len(sample) // 2]
    bend = median, STRAIGHT * (distinct[-1] - distinct[0])
    misfit = _misfits(np.array([bend]), distinct, shares, normal)[0]
    if misfit > STRAIGHT_MISFIT:
        bends = _bends(
            distinct, median, float(np.median(np.abs(sample - median)[sample != median]))
        )
        misfits = _misfits(bends, distinct, shares, normal)
        bend, misfit = bends[np.argmin(misfits)], misfits.min()
    centre, width = map(float, bend)
    bent = np.arcsinh((distinct - centre) / width)
    if misfit > MOST_MISFIT:
        wanted = np.linspace(normal[0], normal[-1], QUANTILES)
        kept = np.unique(np.append(np.searchsorted(normal, wanted[:-1]), len(normal) - 1))
        return Score(unit, centre, width, bent[kept], normal[kept])
    mean = shares @ bent
    deviation = np.sqrt(shares @ (bent - mean) ** 2)
    ends = (bent[[0, -1]] - mean) / deviation
    inner = np.unique(np.append(ends, np.clip(ends, -FAR, FAR)))
    return Score(unit, centre, width, mean + deviation * inner, np.clip(inner, -FAR - 1, FAR + 1))


def _in_units(values: Floats, unit: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip(values / unit, -LARGEST, LARGEST)


def _bends(distinct: Floats, median: float, deviation: float) -> Floats:
    """List centres and widths: skew either way, heavy tails, and the logarithm itself."""
    centres = distinct[0], median, distinct[-1]
    bends = [(centre, width * deviation + 1 / LARGEST) for centre in centres for width in WIDTHS]
    if distinct[0] > 0 or distinct[-1] < 0:
        bends.append((0.0, 1e-4 * np.abs(distinct).min() + 1 / LARGEST))
    return np.array(bends)


def _misfits(bends: Floats, distinct: Floats, shares: Floats, normal: Floats) -> Floats:
    with np.errstate(all="ignore"):
        bent = np.arcsinh((distinct - bends[:, :1]) / bends[:, 1:])
        bent -= (bent @ shares)[:, None]
        normal = normal - shares @ normal
        explained = (bent @ (shares * normal)) ** 2 / (bent**2 @ shares) / (normal**2 @ shares)
    return np.asarray(np.nan_to_num(1 - explained, nan=1.0))
