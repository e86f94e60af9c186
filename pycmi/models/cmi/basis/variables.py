"""Variables: the functions of one input, or of an index of two, from which terms are made."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pycmi._kernels.cmi.loops import interpolate
from pycmi.models.cmi.basis.scores import Floats

Singles = NDArray[np.float32]
Inputs = Floats | Mapping[int, Floats]  # by position: scores, or codes of unordered levels

# A curve's functions come in bands, from the straight line to ever finer wiggles.
BAND_EDGES = (0, 1, 3, 8, 20, 40)
ROWS_PER_FUNCTION = 12
MOST_LEVELS = 256
ITSELF = (1.0, 0.0, 0.0)
SLIVER = 1e-9


@dataclass(frozen=True, eq=False)
class Variable:
    """Functions that are linear between points of the index a u + b v + c u v of two inputs.

    Over the rows each function has mean 0, and the variances of a band's functions sum to 1.
    """

    sources: tuple[int, ...]  # u, and v if there is one
    mix: tuple[float, float, float]  # a, b, c
    points: Floats
    table: Singles  # (functions, points)
    edges: tuple[int, ...]  # of the bands, among the functions
    log_odds: float = 0.0  # what a term pays for a variable that was fitted to the data

    @property
    def bands(self) -> int:
        return len(self.edges) - 1

    def functions(self, inputs: Inputs, count: int) -> Singles:
        """Return the first functions, along a new first axis."""
        return interpolate(self.points, self.table[:count], index(inputs, self.sources, self.mix))


def index(inputs: Inputs, sources: tuple[int, ...], mix: tuple[float, float, float]) -> Floats:
    if len(sources) == 1:
        return inputs[sources[0]]
    u, v = inputs[sources[0]], inputs[sources[1]]
    return mix[0] * u + mix[1] * v + mix[2] * u * v


def curve(
    values: Floats,
    sources: tuple[int, ...],
    mix: tuple[float, float, float] = ITSELF,
    log_odds: float = 0.0,
    most: int = BAND_EDGES[-1],
) -> Variable:
    """The line, the parabola, and then a cubic smoothing spline's eigenfunctions (Wood 2003).

    They are orthogonal over the rows, and within a band have the spline prior's variances.
    """
    wanted = int(np.clip(len(values) // ROWS_PER_FUNCTION, BAND_EDGES[2], most))
    wanted = max(edge for edge in BAND_EDGES if edge <= wanted)
    points, shares = _grid(values, 3 * wanted + 1)
    line = (points - shares @ points) / np.ptp(points)
    roots = np.sqrt(shares)
    powers = np.vander(line, min(3, len(points)), increasing=True)
    powers = powers @ np.linalg.inv(np.linalg.qr(roots[:, None] * powers, mode="r"))
    powers *= np.sign(powers[-1])
    residual = np.eye(len(points)) - powers @ (powers.T * shares)
    kernel = residual @ np.abs(line[:, None] - line) ** 3 @ residual.T * roots
    variances, vectors = np.linalg.eigh(roots[:, None] * kernel)
    kept = np.flatnonzero(variances > max(1e-10 * variances[-1], 1e-14))[::-1][: wanted - 2]
    wiggles = kernel @ vectors[:, kept] / variances[kept]
    table = np.vstack([powers.T[1:], wiggles.T])
    variances = np.r_[1.0, 3 * variances[-1] if len(kept) else 1.0, variances[kept]][: len(table)]
    edges = tuple(sorted({min(edge, len(table)) for edge in BAND_EDGES}))
    totals = np.repeat(np.add.reduceat(variances, edges[:-1]), np.diff(edges))
    table *= np.sqrt(variances / totals)[:, None]
    return Variable(sources, mix, points, table.astype(np.float32), edges, log_odds)


def _grid(values: Floats, size: int) -> tuple[Floats, Floats]:
    """Place points by a blend of the quantiles and of even spacing, and share the rows out."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= size:
        return distinct, counts / len(values)
    blend = np.linspace(0, 1, len(distinct)) + (distinct - distinct[0]) / np.ptp(distinct)
    points = np.interp(np.linspace(0, 2, size), blend, distinct)
    place = np.interp(distinct, points, np.arange(size))
    left = np.minimum(place.astype(np.intp), size - 2)
    right = counts * (place - left)
    shares = np.bincount(left, counts - right, size) + np.bincount(left + 1, right, size)
    return points, shares / len(values)


def levels(codes: Floats, source: int, count: int) -> Variable:
    """One band: an indicator of each of the commonest unordered levels."""
    shares = np.bincount(codes.astype(np.intp), minlength=count) / len(codes)
    common = np.argsort(-shares, kind="stable")[:MOST_LEVELS]
    table = (common[:, None] == np.arange(count)) - shares[common, None]
    points = np.arange(count, dtype=float)
    return Variable((source,), ITSELF, points, table.astype(np.float32), (0, len(common)))


def single(
    values: Floats,
    sources: tuple[int, ...],
    points: Floats,
    heights: Floats,
    log_odds: float,
    mix: tuple[float, float, float] = ITSELF,
) -> Variable:
    """One function, such as a step, standardised over the rows."""
    by_row = np.interp(values, points, heights)
    table = (heights[None] - by_row.mean()) / max(by_row.std(), 1e-6)
    return Variable(sources, mix, points, table.astype(np.float32), (0, 1), log_odds)
