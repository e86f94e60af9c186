"""From a predictor's cells to the nodes at which the likelihood is evaluated."""

from typing import NamedTuple

import numpy as np

from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.distributions.conditionals import Cells

FEWEST_NODES = 3


class Nodes(NamedTuple):
    """Each array is (nodes, rows), and node 0 is the observed value. The kernel explains blur."""

    values: Floats
    chances: Floats
    blur: Floats | None


def place_nodes(cells: Cells, chances: Floats, count: int, observed: Floats, own: float) -> Nodes:
    """Reduce an ordered predictor's cells to about ``count``. The observed value has chance own."""
    values, chances, blur = np.broadcast_to(cells.nodes, chances.shape).T, chances.T, None
    if cells.widths is None:
        pass
    elif count == FEWEST_NODES:
        values, chances = _three_points(values, chances)
    elif count < len(values):
        values, chances = _merged(values, chances, len(values) // count)
    else:  # The ends are repeated, so that each cell has two neighbours.
        values, halves = np.vstack([values[0], values, values[-1]]), cells.widths.T / 2
        blur = _padded(halves / np.maximum(values[2:] - values[:-2], halves + 1e-12), 2, 1)
        chances = _padded(chances, 1, 1)
    chances = _padded(chances * (1 - own), 1, 0)
    chances[0] = own
    return Nodes(np.vstack([observed, values]), chances, blur)


def _merged(values: Floats, chances: Floats, size: int) -> tuple[Floats, Floats]:
    """The means of runs of cells, spread out a little so that they keep the variance."""
    starts, mean = np.arange(0, len(values), size), np.sum(values * chances, axis=0)
    totals = np.add.reduceat(chances, starts)
    offsets = np.add.reduceat((values - mean) * chances, starts) / (totals + 1e-300)
    variance, kept = np.sum((values - mean) ** 2 * chances, axis=0), np.sum(offsets**2 * totals, 0)
    return mean + offsets * np.sqrt(np.minimum(variance / (kept + 1e-300), 2)), totals


def _three_points(values: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """The mean and a point on each side, which keep the first four moments."""
    mean = np.sum(values * chances, axis=0)
    deviation = np.sqrt(np.sum((values - mean) ** 2 * chances, axis=0)) + 1e-12
    z = (values - mean) / deviation
    squares = z * z * chances
    skew = np.sum(squares * z, axis=0)
    kurtosis = np.maximum(np.sum(squares * z * z, axis=0), 1 + skew**2)
    reach = np.sqrt(kurtosis - 0.75 * skew**2)
    low, high = skew / 2 - reach, skew / 2 + reach
    below, above = -1 / (2 * reach * low), 1 / (2 * reach * high)
    points = np.array([mean + deviation * low, mean, mean + deviation * high])
    return points, np.array([below, np.maximum(1 - below - above, 0), above])


def _padded(values: Floats, before: int, after: int) -> Floats:
    out = np.zeros((before + len(values) + after, values.shape[1]))
    out[before : before + len(values)] = values
    return out
