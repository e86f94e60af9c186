"""Least squares on what a test adjusts for, and the p-value of what further columns add."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from pycmi.models.cmi.basis.scores import Floats, Positions

# Columns are held in single precision, so a smaller share of one's variance is only rounding.
NEGLIGIBLE = 1e-9
FEWEST_SPARE_ROWS = 3


@dataclass(frozen=True, eq=False)
class Weighting:
    """The rows that a test uses. All that it assumes of their noise is in these methods."""

    rows: Positions
    roots: Floats  # of the rows' precisions

    def without(self, dropped: Positions) -> "Weighting":
        kept = ~np.isin(self.rows, dropped)
        return replace(self, rows=self.rows[kept], roots=self.roots[kept])

    @property
    def size(self) -> float:
        """The number of rows that these are worth."""
        return len(self.rows)

    def fitted_to(self, target: Floats, covariates: Floats) -> "Weighting":
        """Learn how the errors of a regression depend on one another, if they may."""
        return self

    def surprises(self, residuals: Floats) -> Floats:
        """What a row's past, if it has one, does not foretell of its residual."""
        return residuals

    def whiten(self, columns: Floats) -> Floats:
        """Map columns over all the rows to a scale on which the noise is even and independent."""
        return np.asarray(columns[..., self.rows] * self.roots)

    def sandwich(self, tested: Floats, errors: Floats, basis: Floats) -> tuple[float, float, float]:
        """Return the mean variance of the scores of orthonormal columns, and degrees of freedom.

        ``basis`` spans them and the covariates.
        The variance is HC2. The first degrees of freedom allow for scores of unequal variance
        (Box 1954), the second for a variance that rests on few rows (Bell and McCaffrey 2002).
        """
        leverage = np.square(basis).sum(axis=0)
        scores = tested * (errors / np.sqrt(np.maximum(1 - leverage, 0.01)))
        own, shares = np.square(scores).sum(axis=0), np.square(tested).mean(axis=0)
        # An error's fourth power overstates its variance's square three times.
        squares = np.square(scores @ scores.T).sum() - 2 / 3 * own @ own
        rows, spare = len(errors), len(errors) - leverage.sum()
        return (
            own.sum() / len(tested),
            float(np.clip(own.sum() ** 2 / (squares + 1e-300), 1, len(tested))),
            1 / (shares @ shares + 1 / spare - 1 / rows),
        )

    def doubt(self, ratio: float, freedom: float, spare: float) -> float:
        """How far to distrust the classical variance, given the sandwich's ratio to it.

        It reaches 1 where the ratio is two standard errors from what even noise would give.
        """
        chance = 2 * max(1 / freedom - 1 / spare, 1e-12)
        return min(math.log(ratio + 1e-100) ** 2 / chance / 4, 1.0)


class Adjustment:
    """A weighted regression on covariates, which are given as (columns, all the rows)."""

    def __init__(self, weighting: Weighting, covariates: Floats) -> None:
        self.weighting, self.covariates = weighting, covariates
        whitened = weighting.whiten(covariates)
        self._rotation = _orthonormaliser(whitened, whitened)
        self.basis = self._rotation @ whitened
        self.spare = round(weighting.size) - len(self.basis)

    def fitted(self, columns: Floats) -> Floats:
        """Predict columns in all the rows."""
        coefficients = self.weighting.whiten(columns) @ self.basis.T @ self._rotation
        return np.asarray(coefficients @ self.covariates)

    def residuals(self, columns: Floats) -> Floats:
        """Return what the covariates leave of some columns, whitened."""
        return self._leave(self.weighting.whiten(columns))

    def test(
        self, response: Floats, columns: Floats, dispersion: float | None, most: int | None = None
    ) -> tuple[float, Floats]:
        """Test what columns add, and return the p-value and their fitted coefficients.

        It moves from the classical p-value to a cautious one as the sandwich variance departs
        from the classical. Of many columns, it tests the ``most`` leading principal components,
        by default as many as the rows can bear.
        """
        whitened = self.weighting.whiten(columns)
        left = self._leave(whitened)
        rotation = _orthonormaliser(left, whitened)[: most or max(self.spare // 3, 1)]
        tested, residuals = rotation @ left, self.residuals(response)
        count, spare = len(tested), self.spare - len(tested)
        if not count or spare < FEWEST_SPARE_ROWS or not residuals.any():
            return 1.0, np.zeros(len(columns))
        scores = tested @ residuals
        errors, gain = residuals - scores @ tested, float(scores @ scores) / count
        if dispersion is None:
            dispersion = float(errors @ errors) / spare + 1e-100
            classical = float(fdtrc(count, spare, gain / dispersion))
        else:
            classical = float(chdtrc(count, count * gain / dispersion))
        basis = np.concatenate([self.basis, tested])
        variance, columns_freedom, freedom = self.weighting.sandwich(tested, errors, basis)
        # A small sandwich variance may only mean that a few rows happen to fit well.
        robust = float(fdtrc(columns_freedom, freedom, gain / max(variance, dispersion)))
        doubt = self.weighting.doubt(variance / dispersion, freedom, spare)
        return float(classical ** (1 - doubt) * max(robust, classical) ** doubt), scores @ rotation

    def _leave(self, whitened: Floats) -> Floats:
        return np.asarray(whitened - whitened @ self.basis.T @ self.basis)


def _orthonormaliser(columns: Floats, originals: Floats) -> Floats:
    """The map to principal components of length 1, with the originals scaled alike."""
    scales = 1 / np.sqrt(np.einsum("ij,ij->i", originals, originals) + 1e-100)
    values, vectors = np.linalg.eigh(columns @ columns.T * scales * scales[:, None])
    kept = np.flatnonzero(values > NEGLIGIBLE)[::-1]
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T * scales)
