"""What the tests assume of rows that are weighted, counted, in groups or in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.collection import Collection
from pycmi.models.cmi.contexts import group_means
from pycmi.models.cmi.encoding import Encoded
from pycmi.models.cmi.search.whitening import Whitening
from pycmi.models.cmi.significance.adjustment import Adjustment, Weighting

# A tested predictor is compared only within groups if that keeps this share of the evidence.
MOSTLY_WITHIN, CLEAR_CONTEXT = 0.75, 2.0  # the second in standard errors
MOST_LAGS, ROWS_PER_LAG, LAG_PENALTY = 26, 12, 4.0  # the last in minus twice the log likelihood


def weighting_for(collection: Collection, rows: Positions, roots: Floats) -> Weighting:
    if collection.weighted or collection.resampled:
        return Collected(rows, roots, collection)
    return Weighting(rows, roots)


@dataclass(frozen=True, eq=False)
class Collected(Weighting):
    """Whitening gains power, and the sandwich over independent units guards the level."""

    collection: Collection
    free: Floats | None = None  # the process of the shared effects
    echoes: Floats | None = None  # the autoregression of what that process leaves

    @property
    def size(self) -> float:
        return float(self.collection.weight[self.rows].sum())

    def whiten(self, columns: Floats) -> Floats:
        if self.free is None:
            return super().whiten(columns)
        whitened = self._filtered(columns)
        if self.echoes is not None:
            whitened = whitened - sum(
                a * self._lag(whitened, k) for k, a in enumerate(self.echoes, 1)
            )
        return whitened[..., self.rows]

    def fitted_to(self, target: Floats, covariates: Floats) -> Weighting:
        weighting, collection = self, self.collection
        for _ in range(2 if collection.linked else 0):
            residuals = target - Adjustment(weighting, covariates).fitted(target)
            free = Whitening.fit(collection, self._precisions, residuals[None]).free
            weighting = replace(self, free=free)
            if collection.timed:
                weighting = weighting.with_echoes(residuals)
        return weighting

    def with_echoes(self, residuals: Floats) -> Self:
        """Fit the further lags that cycles and seasons need, as many as clearly help."""
        surprises, rows = self._filtered(residuals), len(self.rows)
        most = min(MOST_LAGS, rows // ROWS_PER_LAG, int(np.median(self.collection.sizes)) // 2)
        lags = np.array([self._lag(surprises, k) for k in (*range(1, most + 1), 0)])
        triangle = np.asarray(np.linalg.qr(lags[:, self.rows].T, mode="r"))
        left = np.cumsum(triangle[::-1, -1] ** 2)[::-1]
        count = np.argmin(rows * np.log(left + 1e-300) + LAG_PENALTY * np.arange(most + 1))
        echoes = np.linalg.lstsq(triangle[:count, :count], triangle[:count, -1])[0]
        return replace(self, echoes=echoes)

    def surprises(self, residuals: Floats) -> Floats:
        if self.collection.time is None:
            return residuals
        out = np.zeros(len(residuals))
        out[self.rows] = self.whiten(residuals) / self.roots
        return out

    def sandwich(self, tested: Floats, errors: Floats, basis: Floats) -> tuple[float, float, float]:
        """Sum the scores over each unit, and make up for what the fit took from it.

        The correction and the degrees of freedom are Bell and McCaffrey's (2002), with each
        unit's leverage taken along the tested column.
        """
        if not self.collection.resampled:
            return self._by_row(tested, errors, np.square(basis).sum(axis=0))
        starts = np.flatnonzero(np.diff(self.collection.units[self.rows], prepend=-1))
        scores, freedoms = np.add.reduceat(tested * errors, starts, axis=1), []
        for k, column in enumerate(tested):
            taken = np.add.reduceat(basis * column, starts, axis=1)
            whole = np.add.reduceat(column**2, starts)
            left = np.maximum(whole - np.square(taken).sum(axis=0), 0.01 * whole + 1e-300)
            scores[k] *= np.sqrt(whole / left)
            taken *= np.sqrt(whole / left)
            shared = np.square(taken @ taken.T).sum() - np.sum(np.square(taken).sum(axis=0) ** 2)
            freedoms.append(whole.sum() ** 2 / (whole @ whole + max(shared, 0)))
        own = np.square(scores).sum(axis=0)
        return (
            own.sum() / len(tested),
            _columns_freedom(scores, own @ own),
            float(np.mean(freedoms)),
        )

    def _by_row(
        self, tested: Floats, errors: Floats, leverage: Floats
    ) -> tuple[float, float, float]:
        tally = self.collection.tally[self.rows]
        scores = tested * (errors / np.sqrt(tally * np.maximum(1 - leverage / tally, 0.01)))
        own, shares = np.square(scores).sum(axis=0), np.square(tested).mean(axis=0)
        spare = max(tally.sum() - leverage.sum(), 1)
        freedom = 1 / (shares @ (shares / tally) + 1 / spare - 1 / tally.sum())
        return own.sum() / len(tested), _columns_freedom(scores, own @ (own / tally)), freedom

    def doubt(self, ratio: float, freedom: float, spare: float) -> float:
        """A design makes the classical variance a guess, so a larger sandwich counts sooner."""
        doubt = super().doubt(ratio, freedom, spare)
        counted = not self.collection.resampled and not self.collection.sampled
        return doubt if counted or ratio < 1 else min(4 * doubt, 1.0)

    def _filtered(self, columns: Floats) -> Floats:
        assert self.free is not None
        whitening = Whitening(self.collection, self._precisions, self.free)
        return whitening(np.atleast_2d(columns)).reshape(columns.shape)

    def _lag(self, columns: Floats, rows: int) -> Floats:
        codes = self.collection.codes
        within = np.arange(len(codes)) - np.searchsorted(codes, codes) >= rows
        return np.asarray(np.roll(columns, rows, axis=-1) * within)

    @property
    def _precisions(self) -> Floats:
        precisions = np.zeros(len(self.collection.weight))
        precisions[self.rows] = self.roots**2
        return precisions


def _columns_freedom(scores: Floats, fourth_powers: float) -> float:
    squares = np.square(scores @ scores.T).sum() - 2 / 3 * fourth_powers
    return float(np.clip(np.square(scores).sum() ** 2 / (squares + 1e-300), 1, len(scores)))


def with_contexts(
    data: Encoded,
    adjustment: Adjustment,
    residuals: Floats,
    tested: Sequence[int],
    given: Sequence[int],
) -> Adjustment:
    """Adjust also for the groups' means of some predictors, as the model does.

    Those are the means that clearly matter (Hausman 1978), and those of the tested predictors
    that cost little.
    """
    means = group_means(data, [*tested, *given])
    if not means:
        return adjustment
    weighting, lines = adjustment.weighting, data.inputs[list(means)]
    contexts = np.array(list(means.values()))
    beside = Adjustment(weighting, np.concatenate([adjustment.covariates, lines]))
    left, errors = beside.residuals(contexts), beside.residuals(residuals)
    variances = np.square(left).sum(axis=1) * (errors @ errors) / max(beside.spare, 1)
    needed = np.square(left @ errors) > CLEAR_CONTEXT**2 * variances
    for k in np.flatnonzero(np.isin(list(means), tested)):
        line, context = adjustment.residuals(np.array([lines[k], contexts[k]]))
        needed[k] |= (line @ context) ** 2 < (1 - MOSTLY_WITHIN) * (line @ line) * (
            context @ context
        )
    return Adjustment(weighting, np.concatenate([adjustment.covariates, contexts[needed]]))
