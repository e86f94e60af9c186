"""The response's regression on the given inputs alone, whose residuals the tests look into."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import INTERCEPT, Rows, Term
from pycmi.models.cmi.contexts import course
from pycmi.models.cmi.distributions.conditionals import level_scores
from pycmi.models.cmi.encoding import Encoded
from pycmi.models.cmi.pilot import proxy_terms
from pycmi.models.cmi.predictors import Predictors
from pycmi.models.cmi.responses import Part
from pycmi.models.cmi.search.greedy import Choice
from pycmi.models.cmi.search.whitening import run_search
from pycmi.models.cmi.significance.adjustment import NEGLIGIBLE, Adjustment, Weighting
from pycmi.models.cmi.significance.designs import weighting_for
from pycmi.models.cmi.significance.hazards import expected_events

EXPECTED_INPUTS = 4
# Weights that fit only noise cost power, so the spread must be clearly uneven.
EXPECTED_IN_SPREAD = 0.05
MOST_CLASSES = 40
ROWS_PER_SEGMENT, MOST_SEGMENTS = 40, 12
FARTHEST = 3.0  # in mean absolute residuals, which is 2.4 standard deviations of a normal
SPREAD_RANGE = (0.4, 4.0)  # of a row's fitted spread, over the mean
LOGIT_RIDGE, MOST_STEPS = 0.25, 25
EVENTS_PER_COLUMN, FEW_EVENTS = 10, 30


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

    def __init__(self, predictors: Predictors) -> None:
        data, library = predictors.data, predictors.library
        self.predictors, self.data, self.library = predictors, data, library
        whole = len(library.sample) == len(data.order)
        self.course = course(data)
        self.rows = Rows(library.inputs if whole else data.inputs, (len(data.order),))

    def design(self, terms: Sequence[Term]) -> Floats:
        """The terms' columns, and then any functions of time, which every regression has."""
        return np.concatenate([self.rows.design(terms), self.course], dtype=float)

    def search(
        self,
        targets: Floats,
        allowed: Sequence[int],
        weighting: Weighting,
        start: Choice | None = None,
        thorough: bool = True,
        expected: float = EXPECTED_INPUTS,
        hints: Sequence[Term] = (),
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
        weights *= self.library.collection.weight[weights > 0].sum() / weights.sum()
        options = {"hints": hints, "indices": thorough}
        targets /= seen.std()
        return run_search(
            self.library, allowed, targets, entry, weights, (), start, **options
        ).choice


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
        rows = np.flatnonzero(first.weight)
        self.weighting = weighting_for(data.collection, rows, np.sqrt(first.weight[rows]))
        self.targets = first.middle[None]
        exact = np.mean((first.lower == first.upper)[self.weighting.rows]) > 0.9
        if len(self.parts) > 1:
            codes = data.inputs[position].astype(np.intp)
            self.targets = level_scores(regressions.library, position, inputs)[:, codes]
        elif data.status is not None:
            exact, expected = False, _expected(data, [INTERCEPT], regressions.design([INTERCEPT]))
            self.targets = (data.status - expected)[None]
        elif exact:
            self.targets = data.inputs[position][None]
        self.choice = self._search(inputs, None)
        if exact:
            design = regressions.design(list(self.choice.variances))
            mean = Adjustment(self.weighting.fitted_to(self.targets[0], design), design)
            self.targets = _transformed(self.targets[0], mean)[None]
        hints = proxy_terms(regressions.predictors, self.choice)
        self.choice = self._search(inputs, self.choice, hints)
        self._full = self._fit(inputs, self.choice)
        self._used = {j for null in self._full for term in null.terms for j in term.sources}

    def nulls(self, given: Sequence[int]) -> list[Null]:
        allowed = [*given, *self.earlier]
        if self._used <= set(allowed):
            return self._full
        return self._fit(allowed, self._search(allowed, self.choice))

    def _search(
        self, allowed: Sequence[int], start: Choice | None, hints: Sequence[Term] = ()
    ) -> Choice:
        thorough = not self.parts[0].binary
        return self.regressions.search(
            self.targets, allowed, self.weighting, start, thorough, hints=hints
        )

    def _fit(self, allowed: Sequence[int], choice: Choice) -> list[Null]:
        terms = list(choice.variances)
        data, design = self.regressions.data, self.regressions.design(terms)
        if data.status is not None:
            return [_hazards(data, terms, design)]
        if self.parts[0].binary:
            return [_logistic(data, part, self.parts[0], terms, design) for part in self.parts]
        target = self.targets[0]
        weighting = self.weighting.fitted_to(target, design)
        residuals = target - Adjustment(weighting, design).fitted(target)
        if np.var(residuals[weighting.rows]) < NEGLIGIBLE * np.var(target[weighting.rows]):
            return [Null(terms, weighting, np.zeros(len(target)))]
        sizes = np.abs(_limited(weighting.surprises(residuals), weighting, 2 * FARTHEST))
        spread = self.regressions.search(
            sizes[None], allowed, weighting, thorough=False, expected=EXPECTED_IN_SPREAD
        )
        spreads = np.ones(len(target))
        if spread.sources:
            columns = self.regressions.design(list(spread.variances))
            spreads = Adjustment(weighting, columns).fitted(sizes)
            spreads = np.clip(spreads / sizes[weighting.rows].mean(), *SPREAD_RANGE)
            weighting = replace(weighting, roots=weighting.roots / spreads[weighting.rows])
            residuals = target - Adjustment(weighting, design).fitted(target)
        if not data.collection.timed:  # A series may wander far without any outlier.
            residuals = spreads * _limited(residuals / spreads, weighting, FARTHEST)
            sizes = np.abs(residuals)
        terms = list(dict.fromkeys([*terms, *spread.variances]))
        return [Null(terms, weighting, residuals, sizes)]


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
    counts, residuals = (
        np.histogram(seen, knots, weights=mean.weighting.roots**2)[0],
        mean.residuals(ramps),
    )
    squares = residuals @ residuals.T
    if squares.sum() < NEGLIGIBLE * len(seen):
        return values
    slopes = np.full(len(counts), np.sqrt(counts.sum() / squares.sum()))
    for _ in range(MOST_STEPS):
        curvature = squares + np.diag((counts + 1) / slopes**2)
        step = np.linalg.solve(curvature, (counts + 1) / slopes - squares @ slopes)
        slopes += step / max(1, 2 * np.max(-step / slopes))
    return np.asarray(slopes @ ramps)


def _logistic(data: Encoded, part: Part, first: Part, terms: list[Term], design: Floats) -> Null:
    """Fit a logistic regression, with a ridge that keeps it finite when the classes separate.

    It takes the leading terms that the rarer answer can bear. The tests adjust for the rest.
    """
    rows, yes = np.flatnonzero(part.weight), part.middle > 0
    events = min(part.weight @ yes, part.weight @ ~yes)
    widths = np.cumsum([term.width for term in terms])
    width = widths[widths <= 1 + events / EVENTS_PER_COLUMN][-1]
    columns, weights = design[:width, rows], part.weight[rows]
    ridge, coefficients = _ridge(terms, design)[:width], np.zeros(width)
    for _ in range(MOST_STEPS):
        chances = expit(coefficients @ columns)
        curvature = columns * (weights * chances * (1 - chances)) @ columns.T + np.diag(ridge)
        slope = columns @ (weights * (yes[rows] - chances)) - ridge * coefficients
        step = np.linalg.solve(curvature, slope)
        coefficients += step / max(1, np.abs(step @ columns).mean() / 2)
        if step @ slope < 1e-4:
            break
    chances = expit(coefficients @ design[:width])
    if events < FEW_EVENTS and part is not first:
        # The few rows of a late class cannot bear an adjustment of their own, so it borrows all.
        errors = (yes - chances) * (part.weight > 0)
        null = _working(data, first, terms, design, errors, np.ones(len(errors)))
        return replace(null, dispersion=None)
    null = _working(data, part, terms, design, yes - chances, chances * (1 - chances))
    return replace(null, dispersion=None) if data.collection.linked else null


def _hazards(data: Encoded, terms: list[Term], design: Floats) -> Null:
    """A censored response leaves its event less the number that was to be expected by its time."""
    assert data.status is not None
    expected = _expected(data, terms, design)
    return _working(data, data.parts[0], terms, design, data.status - expected, expected)


def _expected(data: Encoded, terms: list[Term], design: Floats) -> Floats:
    assert data.status is not None
    return expected_events(
        data.inputs[-1], data.status, data.parts[0].weight, design, _ridge(terms, design)
    )


def _ridge(terms: list[Term], design: Floats) -> Floats:
    ridge = np.repeat([LOGIT_RIDGE if t.factors else 0.01 for t in terms], [t.width for t in terms])
    return np.pad(ridge, (0, len(design) - len(ridge)), constant_values=LOGIT_RIDGE)


def _working(
    data: Encoded, part: Part, terms: list[Term], design: Floats, errors: Floats, variances: Floats
) -> Null:
    """Put errors of known variances on the scale of the linear predictor."""
    rows = np.flatnonzero(part.weight)
    variances = np.maximum(variances, 1e-3 * variances[rows].mean())
    weighting = weighting_for(data.collection, rows, np.sqrt(part.weight * variances)[rows])
    residuals = errors / variances
    return Null(terms, weighting.fitted_to(residuals, design), residuals, dispersion=1.0)
