"""Frequentist p-values, computed when they are first asked for, and selection by them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pycmi.data.table import Table
from pycmi.sampling.posterior import Query

# The level at which the summary and the report speak of p-values.
LEVEL = 0.05
ADJUSTMENTS = (
    *("bonferroni", "sidak", "holm-sidak", "holm", "simes-hochberg", "hommel"),
    *("fdr_bh", "fdr_by", "fdr_tsbh", "fdr_tsbky"),
)


@dataclass(eq=False)
class PValues:
    """The answers of a model's tests, each worked out only once."""

    test: Callable[[Query], float]
    table: Table
    singles: dict[int, float] = field(default_factory=dict)  # each predictor given all the others
    answers: dict[Query, float] = field(default_factory=dict)

    def of(self, query: Query) -> float:
        if len(query.x) == len(self.table.predictors) - len(query.given) == 1:
            return self._single(query.x[0])
        if query not in self.answers:
            self.answers[query] = self.test(query)
        return self.answers[query]

    def each(self) -> NDArray[np.float64]:
        """Test each of the table's predictors given all the others."""
        return np.array([self._single(j) for j in range(len(self.table.predictors))])

    def by_name(self) -> NDArray[np.float64]:
        """The same for each of the table's names. A constant has the p-value 1."""
        found = dict(zip((c.name for c in self.table.predictors), self.each(), strict=True))
        return np.array([found.get(name, 1.0) for name in self.table.names])

    def _single(self, j: int) -> float:
        if j not in self.singles:
            others = (*range(j), *range(j + 1, len(self.table.predictors)))
            self.singles[j] = self.test(Query((j,), others))
        return self.singles[j]


def either_way(pvalues: Sequence[float]) -> float:
    """Join the tests of one pair, with each as the response. Bonferroni's bound always holds."""
    return min(len(pvalues) * min(pvalues), 1.0)


def significant(
    pvalues: NDArray[np.float64], alpha: float, adjust: str | None
) -> NDArray[np.bool_]:
    """Say which p-values pass at a level, after one of statsmodels' adjustments."""
    if adjust is None:
        return pvalues < alpha
    from statsmodels.stats.multitest import multipletests

    try:
        return np.asarray(multipletests(pvalues, alpha, adjust)[0])
    except (ValueError, AttributeError):
        names = ", ".join(map(repr, ADJUSTMENTS))
        raise ValueError(f"adjust must be None or one of {names}, not {adjust!r}.") from None
