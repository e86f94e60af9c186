"""The search for a small set of predictors that makes the others unnecessary."""

import bisect
from collections.abc import Collection, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycmi.inference.fit import Fit
from pycmi.inference.rule import ALPHA, credible_limits
from pycmi.sampling.posterior import Draws, Query

_LEAST_GLIMPSE = 10


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What ``CMIResults.search`` found.

    Attributes
    ----------
    selected : list
        The smallest subset found that leaves no evidence of dependence on the other predictors.
    path : DataFrame
        A row for each subset tried, in order: the ``subset`` and its ``size``; the ``mean``,
        ``lower``, ``upper`` (90%) and ``prob_positive`` of the information left in the other
        predictors; and whether the subset is ``sufficient``.
    """

    selected: list[Hashable]
    path: pd.DataFrame

    def __repr__(self) -> str:
        return f"Selected: {self.selected}\n{self.path.round(4).to_string(max_colwidth=40)}"

    def _repr_html_(self) -> str:
        return self.path.to_html(float_format="{:.4f}".format)


class Search:
    """Grows a subset until it suffices, then prunes it. Each subset costs a pass over the draws."""

    def __init__(self, fit: Fit, prob: float) -> None:
        self._posterior = fit.posterior
        self._prob = prob
        self._names = [column.name for column in fit.table.predictors]
        self.tried: dict[tuple[int, ...], Draws] = {}

    def run(self, needed: Collection[Hashable]) -> SearchResult:
        """Search from the predictors that matter given all the others, which any answer holds."""
        core = [j for j, name in enumerate(self._names) if name in needed]
        added = [] if self._suffices(core) else self._grow(core)
        # The last one added was what made the subset suffice.
        for candidate in reversed(added[:-1]):
            fewer = [j for j in added if j != candidate]
            if self._suffices(core + fewer):
                added = fewer
        return SearchResult([self._names[j] for j in sorted(core + added)], self._path())

    def _grow(self, core: list[int]) -> list[int]:
        """Rank the other predictors, and bisect for the fewest leading ones that suffice."""
        others = [j for j in range(len(self._names)) if j not in core]
        # Ranking all the candidates costs about as much as one full pass.
        draws = self._posterior.settings.draws
        glimpse = min(max(draws // len(others), _LEAST_GLIMPSE), draws)
        others.sort(
            key=lambda j: -self._posterior.glimpse(Query((j,), tuple(core)), glimpse).mean()
        )
        count = bisect.bisect_left(
            range(len(others)), True, lo=1, key=lambda k: self._suffices(core + others[:k])
        )
        self._suffices(core + others[:count])  # The path always holds the answer.
        return others[:count]

    def _suffices(self, subset: Collection[int]) -> bool:
        given = tuple(sorted(subset))
        rest = tuple(j for j in range(len(self._names)) if j not in given)
        self.tried[given] = self._posterior.information(Query(rest, given))
        return bool(np.mean(self.tried[given] > 0) <= self._prob)

    def _path(self) -> pd.DataFrame:
        rows = [
            (
                tuple(self._names[j] for j in subset),
                len(subset),
                draws.mean(),
                *credible_limits(draws, ALPHA),
                np.mean(draws > 0),
            )
            for subset, draws in self.tried.items()
        ]
        columns = ["subset", "size", "mean", "lower", "upper", "prob_positive"]
        path = pd.DataFrame(rows, columns=columns).rename_axis("step")
        return path.assign(sufficient=path["prob_positive"] <= self._prob)
