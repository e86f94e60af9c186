"""Variables fitted to a residual: a curve or a step of a sum or a product of two inputs."""

import numpy as np

from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import Term
from pycmi.models.cmi.basis.variables import ITSELF, SLIVER, curve, index, single

Mix = tuple[float, float, float]

PRODUCT: Mix = (0.0, 0.0, 1.0)
ANGLES, BINS, REFINEMENTS, MOST_ROWS = 16, 24, 5, 1500
# The prior pays for the choice of a pair, of a direction and of a step's place.
PAIR_LOG_ODDS, ANGLE_LOG_ODDS, STEP_LOG_ODDS = -3.0, -1.0, -4.0


def index_terms(
    inputs: Floats, sources: tuple[int, ...], weighted: Floats, weights: Floats
) -> list[list[Term]]:
    """Return alternative sets of terms for a residual, which is given times the weights."""
    step = -(-len(weights) // MOST_ROWS)
    scan = _Scan(inputs[:, ::step], sources, weighted[::step], weights[::step])
    if len(sources) == 1:
        return [_step(scan, inputs, ITSELF, STEP_LOG_ODDS)]
    ridge_odds = PAIR_LOG_ODDS + ANGLE_LOG_ODDS
    mixes = {scan.best_ridge(steps=False): ridge_odds, PRODUCT: PAIR_LOG_ODDS}
    mix = max(mixes, key=lambda mix: scan.explained([mix], steps=False).max())
    variable = curve(index(inputs, sources, mix), sources, mix, mixes[mix])
    return [
        [Term.of((variable, band)) for band in range(1, min(variable.bands, 4))],
        _step(scan, inputs, scan.best_ridge(steps=True), ridge_odds + STEP_LOG_ODDS),
    ]


class _Scan:
    def __init__(
        self, inputs: Floats, sources: tuple[int, ...], weighted: Floats, weights: Floats
    ) -> None:
        self.inputs, self.sources, self.weights = inputs, sources, weights + 1e-12
        self.weighted = weighted - weights * weighted.sum() / self.weights.sum()

    def explained(self, mixes: list[Mix], steps: bool) -> Floats:
        """Sums of squares along each index: of a step after each row, or of the means in bins."""
        values = np.array([index(self.inputs, self.sources, mix) for mix in mixes])
        order = np.argsort(values, axis=1)
        weighted, weights = self.weighted[order], self.weights[order]
        if steps:
            sums, below = weighted.cumsum(axis=1)[:, :-1], weights.cumsum(axis=1)[:, :-1]
            apart = np.diff(np.take_along_axis(values, order, axis=1)) > 4 * SLIVER
            return np.asarray(apart * sums**2 / (below * (1 - below / self.weights.sum()) + 1e-9))
        starts = np.unique(np.arange(BINS) * len(self.weights) // BINS)
        sums, sizes = (np.add.reduceat(rows, starts, axis=1) for rows in (weighted, weights))
        return np.asarray(np.sum(sums**2 / sizes, axis=1, keepdims=True))

    def best_ridge(self, steps: bool) -> Mix:
        angles, spacing = np.pi * (np.arange(ANGLES) + 0.5) / ANGLES, np.pi / ANGLES
        for _ in range(REFINEMENTS):
            mixes = [(float(np.cos(angle)), float(np.sin(angle)), 0.0) for angle in angles]
            best = int(self.explained(mixes, steps).max(axis=1).argmax())
            spacing /= 3
            angles = angles[best] + spacing * np.arange(-2, 3)
        return mixes[best]


def _step(scan: _Scan, inputs: Floats, mix: Mix, log_odds: float) -> list[Term]:
    ordered = np.sort(index(scan.inputs, scan.sources, mix))
    last = scan.explained([mix], steps=True).argmax()
    points = ordered[last : last + 2].mean() + SLIVER * np.array([-1, 1])
    values = index(inputs, scan.sources, mix)
    return [Term.of((single(values, scan.sources, points, np.array([0.0, 1.0]), log_odds, mix), 0))]
