"""The response's regression on the given inputs alone, whose residuals the tests look into."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pycmi.models.cmi.conditionals import level_scores
from pycmi.models.cmi.encoding import Encoded
from pycmi.models.cmi.library import Library
from pycmi.models.cmi.responses import Part
from pycmi.models.cmi.scores import Floats
from pycmi.models.cmi.search import Choice, Search
from pycmi.models.cmi.significance.adjustment import NEGLIGIBLE, Adjustment, Weighting
from pycmi.models.cmi.terms import Rows, Term

EXPECTED_INPUTS = 4
# Weights that fit only noise cost power, so the spread must be clearly uneven.
EXPECTED_IN_SPREAD = 0.05
MOST_CLASSES = 40
ROWS_PER_SEGMENT, MOST_SEGMENTS = 40, 12
FARTHEST = 3.0  # in mean absolute residuals, which is 2.4 standard deviations of a normal
SPREAD_RANGE = (0.4, 4.0)  # of a row's fitted spread, over the mean
LOGIT_RIDGE, MOST_STEPS = 0.25, 25


@dataclass(frozen=True, eq=False)
class Null:
    """What the given inputs leave of one part of a response. Arrays cover all the rows."""

    terms: list[Term]
    weighting: Weighting
    residuals: Floats
    sizes: Floats | None = None  # of the residuals; a yes or a no has no spread of its own
    dispersion: float | None = None  # the whitened residuals' variance, if it is known


class Regressions:
    """Searches on the library's rows, and their terms on all the rows."""

    def __init__(self, data: Encoded, library: Library) -> None:
        self.data, self.library = data, library
        whole = len(library.sample) == len(data.order)
        self.rows = Rows(library.inputs if whole else data.inputs, (len(data.order),))

    def design(self, terms: Sequence[Term]) -> Floats:
        return self.rows.design(terms).astype(float)

    def search(
        self,
        targets: Floats,
        allowed: Sequence[int],
        weighting: Weighting,
        start: Choice | None = None,
        thorough: bool = True,
        expected: float = EXPECTED_INPUTS,
    ) -> Choice:
        """Choose terms for (targets, rows), from those of a start that are allowed."""
        weights = np.zeros(len(self.data.order))
        weights[weighting.rows] = weighting.roots**2
        weights, targets = weights[self.library.sample], targets[:, self.library.sample]
        seen = targets[:, weights > 0]
        if not len(allowed) or seen.shape[1] < 3 or not seen.std() > 0:
            return Choice()
        if start:
            inputs = set(allowed)
            start = Choice({t: v for t, v in start.variances.items() if inputs >= {*t.sources}})
        entry = math.log(min(1, expected / len(allowed)))
        weights /= weights[weights > 0].mean()
        search = Search(self.library, allowed, targets / seen.std(), entry, weights)
        search.run(start, indices=thorough)
        return search.choice


class Outcome:
    """One response. Earlier responses count as given, so that its tests are independent of theirs.

    Its regression on all the inputs serves any question that gives every input used in it.
    """

    def __init__(self, regressions: Regressions, number: int) -> None:
        data, self.regressions = regressions.data, regressions
        position, response = data.predictors + number, data.responses[number]
        self.earlier, inputs = list(range(data.predictors, position)), range(position)
        self.parts = [p.within(np.arange(len(data.order))) for p in response.parts[:MOST_CLASSES]]
        first = self.parts[0]
        self.weighting, self.targets = _weighting(first), first.middle[None]
        exact = np.mean((first.lower == first.upper)[self.weighting.rows]) > 0.9
        if len(self.parts) > 1:
            codes = data.inputs[position].astype(np.intp)
            self.targets = level_scores(regressions.library, position, inputs)[:, codes]
        elif exact:
            self.targets = data.inputs[position][None]
        self.choice = self._search(inputs, None)
        if exact:
            mean = Adjustment(self.weighting, regressions.design(list(self.choice.variances)))
            self.targets = _transformed(self.targets[0], mean)[None]
            self.choice = self._search(inputs, self.choice)
        self._full = self._fit(inputs, self.choice)
        self._used = {j for null in self._full for term in null.terms for j in term.sources}

    def nulls(self, given: Sequence[int]) -> list[Null]:
        allowed = [*given, *self.earlier]
        if self._used <= set(allowed):
            return self._full
        return self._fit(allowed, self._search(allowed, self.choice))

    def _search(self, allowed: Sequence[int], start: Choice | None) -> Choice:
        thorough = not self.parts[0].binary
        return self.regressions.search(self.targets, allowed, self.weighting, start, thorough)

    def _fit(self, allowed: Sequence[int], choice: Choice) -> list[Null]:
        terms = list(choice.variances)
        design = self.regressions.design(terms)
        if self.parts[0].binary:
            return [_logistic(part, terms, design) for part in self.parts]
        weighting, target = self.weighting, self.targets[0]
        residuals = target - Adjustment(weighting, design).fitted(target)
        if np.var(residuals[weighting.rows]) < NEGLIGIBLE * np.var(target[weighting.rows]):
            return [Null(terms, weighting, np.zeros(len(target)))]
        sizes = np.abs(_limited(residuals, weighting, 2 * FARTHEST))
        spread = self.regressions.search(
            sizes[None], allowed, weighting, thorough=False, expected=EXPECTED_IN_SPREAD
        )
        spreads = np.ones(len(target))
        if spread.sources:
            spreads = Adjustment(weighting, self.regressions.design([*spread.variances])).fitted(
                sizes
            )
            spreads = np.clip(spreads / sizes[weighting.rows].mean(), *SPREAD_RANGE)
            weighting = Weighting(weighting.rows, weighting.roots / spreads[weighting.rows])
            residuals = target - Adjustment(weighting, design).fitted(target)
        residuals = spreads * _limited(residuals / spreads, weighting, FARTHEST)
        terms = list(dict.fromkeys([*terms, *spread.variances]))
        return [Null(terms, weighting, residuals, np.abs(residuals))]


def _weighting(part: Part) -> Weighting:
    rows = np.flatnonzero(part.weight)
    return Weighting(rows, np.sqrt(part.weight[rows]))


def _limited(residuals: Floats, weighting: Weighting, farthest: float) -> Floats:
    """Pull in outliers (Huber 1964)."""
    limit = farthest * np.abs(residuals[weighting.rows]).mean()
    return np.asarray(np.clip(residuals, -limit, limit))


def _transformed(values: Floats, mean: Adjustment) -> Floats:
    """Bend a response by the rising broken line under which its regression is likeliest.

    With slopes a, the log likelihood is the sum over rows of log a, less a' S a / 2.
    """
    seen = values[mean.weighting.rows]
    segments = min(len(seen) // ROWS_PER_SEGMENT, MOST_SEGMENTS)
    if segments < 2:
        return values
    knots = np.unique(np.quantile(seen, np.linspace(0, 1, segments + 1)))
    ramps = np.clip(values, knots[:-1, None], knots[1:, None]) - knots[:-1, None]
    counts, residuals = np.histogram(seen, knots)[0], mean.residuals(ramps)
    squares = residuals @ residuals.T
    if squares.sum() < NEGLIGIBLE * len(seen):
        return values
    slopes = np.full(len(counts), np.sqrt(len(seen) / squares.sum()))
    for _ in range(MOST_STEPS):
        curvature = squares + np.diag((counts + 1) / slopes**2)
        step = np.linalg.solve(curvature, (counts + 1) / slopes - squares @ slopes)
        slopes += step / max(1, 2 * np.max(-step / slopes))
    return np.asarray(slopes @ ramps)


def _logistic(part: Part, terms: list[Term], design: Floats) -> Null:
    """Fit a logistic regression, with a ridge that keeps it finite when the classes separate."""
    rows, yes = np.flatnonzero(part.weight), part.middle > 0
    columns, weights = design[:, rows], part.weight[rows]
    ridge = np.repeat([LOGIT_RIDGE if t.factors else 0.01 for t in terms], [t.width for t in terms])
    coefficients = np.zeros(len(design))
    for _ in range(MOST_STEPS):
        chances = expit(coefficients @ columns)
        curvature = columns * (weights * chances * (1 - chances)) @ columns.T + np.diag(ridge)
        slope = columns @ (weights * (yes[rows] - chances)) - ridge * coefficients
        step = np.linalg.solve(curvature, slope)
        coefficients += step / max(1, np.abs(step @ columns).mean() / 2)
        if step @ slope < 1e-4:
            break
    chances = expit(coefficients @ design)
    variances = chances * (1 - chances)
    variances = np.maximum(variances, 1e-3 * variances[rows].mean())
    weighting = Weighting(rows, np.sqrt(weights * variances[rows]))
    return Null(terms, weighting, (yes - chances) / variances, dispersion=1.0)
