"""The p-value of "the responses are independent of these predictors, given those".

Each probe is a score: a function of the tested predictors times the response's residual, with
both adjusted for the given predictors. Its bias is the product of the two adjustments' errors, so
it holds its level if either is about right (Shah and Peters 2020). The adjustment takes the terms
that explain the response and those that explain the function (Belloni et al. 2014).
"""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc

from pycmi.data.determination import Determination
from pycmi.data.table import Table
from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import Term
from pycmi.models.cmi.encoding import encode
from pycmi.models.cmi.predictors import Predictors
from pycmi.models.cmi.significance.adjustment import Adjustment
from pycmi.models.cmi.significance.designs import with_contexts
from pycmi.models.cmi.significance.nulls import Null, Outcome, Regressions
from pycmi.models.cmi.significance.probes import PROBES, Finding, Probe, Prober, charged

# Only a p-value below this is worth the search for the terms that explain the tested side.
WORTH_CONFIRMING = 0.15
ROWS_PER_LINE, MOST_LINES = 3, 150
SMALLEST = 1e-300


class ScoreTests:
    """P-values for any question about one table. They depend on nothing but the table."""

    def __init__(self, predictors: Predictors, determination: Determination) -> None:
        self.predictors, self.determination = predictors, determination
        self._lock = threading.Lock()

    @classmethod
    def of(cls, table: Table) -> "ScoreTests":
        return cls(Predictors(encode(table, experts=1)), table.determination)

    def __reduce__(self) -> tuple[Any, ...]:
        return ScoreTests, (self.predictors, self.determination)

    def pvalue(self, x: Sequence[int], given: Sequence[int]) -> float:
        """Test some predictors given others, by their positions among the table's."""
        known = self.determination.closure(given)
        tested = sorted(set(x) - known)
        if not tested:
            return 1.0
        with self._lock:
            inputs = sorted(known)
            nulls = [
                (null, [*inputs, *outcome.earlier])
                for outcome in self._outcomes
                for null in outcome.nulls(inputs)
            ]
            return max(_Question(self._regressions, nulls, tested, inputs).pvalue(), SMALLEST)

    @cached_property
    def _regressions(self) -> Regressions:
        return Regressions(self.predictors)

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        return [Outcome(self._regressions, k) for k in range(len(self.predictors.data.responses))]


class _Question:
    def __init__(
        self,
        regressions: Regressions,
        nulls: list[tuple[Null, list[int]]],
        tested: list[int],
        given: list[int],
    ) -> None:
        self.regressions, self.tested, self.given = regressions, tested, given
        self.missing = regressions.data.missing
        self.unseen = self.missing[tested].all(axis=0)
        self.probers = [self._prober(null, inputs) for null, inputs in nulls]

    def pvalue(self) -> float:
        """The least of the probes' p-values, each charged for its share of the level."""
        found = {p: f for p in PROBES if (f := _joined([one.run(p) for one in self.probers]))}
        total = sum(probe.share for probe in found)
        least = 1.0
        for probe in sorted(found, key=lambda p: charged(found[p].pvalue, p.share / total)):
            pvalue = charged(found[probe].pvalue, probe.share / total)
            if pvalue < min(least, WORTH_CONFIRMING) and self.given:
                pvalue = charged(self._confirm(probe, found[probe].direction), probe.share / total)
            least = min(least, pvalue)
        return least

    def _confirm(self, probe: Probe, direction: Floats) -> float:
        """Test again, adjusting also for the terms that explain what seemed to matter."""
        terms = self._explaining(probe, direction)
        probers = [
            self._prober(one.null, one.given, terms, one.expected_curves(probe))
            for one in self.probers
        ]
        finding = _joined([prober.run(probe) for prober in probers])
        return finding.pvalue if finding else 1.0

    def _explaining(self, probe: Probe, direction: Floats) -> list[Term]:
        (j, *others), data = self.tested, self.regressions.data
        if others or data.level_counts[j] or probe.shape not in ("line", "product"):
            weighting = self.probers[0].adjustment.weighting
            return list(self.regressions.search(direction[None], self.given, weighting).variances)
        # The direction is the predictor itself, whose regression a fit may already have.
        every = len(self.given) == data.predictors - 1
        return self.regressions.predictors.conditional(j, None if every else self.given).terms

    def _prober(
        self,
        null: Null,
        given: Sequence[int],
        terms: Sequence[Term] = (),
        columns: Sequence[Floats] = (),
    ) -> Prober:
        # A filled value cannot stand in for an input that explains both sides.
        shared = sorted(_sources(null.terms) & _sources(terms))
        dropped = self.unseen | self.missing[shared].any(axis=0)
        weighting = null.weighting.without(np.flatnonzero(dropped))
        lines = self._lines(given, min(int(weighting.size) // ROWS_PER_LINE, MOST_LINES))
        design = self.regressions.design(list(dict.fromkeys([*null.terms, *terms, *lines])))
        adjustment = Adjustment(weighting, np.concatenate([design, *columns]))
        data = self.regressions.data
        adjustment = with_contexts(data, adjustment, null.residuals, self.tested, given)
        return Prober(self.regressions, null, adjustment, self.tested, given)

    def _lines(self, given: Sequence[int], room: int) -> list[Term]:
        """Every given input's line, if the rows can bear them, and the levels that fit too."""
        if len(given) > room:
            return []
        main = self.regressions.library.main
        lines = sorted((Term.of((main[j], 0)) for j in given), key=lambda term: term.width)
        return lines[: np.searchsorted(np.cumsum([term.width for term in lines]), room, "right")]


def _sources(terms: Sequence[Term]) -> set[int]:
    return {j for term in terms for j in term.sources}


def _joined(findings: Sequence[Finding | None]) -> Finding | None:
    """Join the parts of the responses, whose scores are uncorrelated, by Fisher's method."""
    found = [finding for finding in findings if finding]
    if len(found) <= 1:
        return found[0] if found else None
    statistic = -2 * np.log([max(finding.pvalue, SMALLEST) for finding in found]).sum()
    strongest = min(found, key=lambda finding: finding.pvalue)
    return Finding(float(chdtrc(2 * len(found), statistic)), strongest.direction)
