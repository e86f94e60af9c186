"""One fit of a graph, boiled down to the few numbers that the graph keeps."""

import time
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pycmi.exceptions import ConvergenceWarning, DataError, RedundancyWarning
from pycmi.graphs.claims import Regression
from pycmi.graphs.nodes import Nodes
from pycmi.inference.convergence import doubts
from pycmi.inference.diagnostics import ess_bulk, rhat
from pycmi.inference.fit import Fit
from pycmi.models.base import fit_quietly, from_table
from pycmi.models.cmi import CMI
from pycmi.models.cmi.lending import SharedConditionals
from pycmi.models.cmi.mixture import RegressionMixture
from pycmi.sampling.archive import digest
from pycmi.sampling.blas import single_threaded_blas

COLUMNS = ("pvalue", "mean", "lower", "upper", "prob_positive", "rhat", "ess_bulk", "doubt")
_WORTH_MEASURING = 0.02
_MOST_SWEEPS = 900
_LEAST_SECONDS = 1e-3
_FEWEST_SHARING = 8  # predictors

shared: dict[str, SharedConditionals] = {}  # those of this process's latest table, by its digest


class Task(NamedTuple):
    regression: Regression
    optional: frozenset[Hashable]  # predictors whose pair another fit is sure to measure


class Answer(NamedTuple):
    numbers: NDArray[np.float64]  # (predictors, COLUMNS); but for the p-value, NaN if not measured
    relations: list[str]
    notes: tuple[Warning, ...]
    shortened: bool = False  # by the time limit


class _NodeModel(CMI):
    """The p-values select the edges, so the chains need only measure them."""

    _default_run: ClassVar[dict[str, int]] = {"draws": 120, "burn": 60, "thin": 1, "chains": 2}

    def screen(
        self, optional: Collection[Hashable], common: SharedConditionals | None
    ) -> tuple[NDArray[np.float64], set[Hashable]]:
        """Return the p-values, and the optional predictors that they leave not worth measuring."""
        pvalues, mixture = self._pvalues(), self._mixture
        assert isinstance(mixture, RegressionMixture)
        names = [column.name for column in self._table.predictors]
        quiet = np.flatnonzero(pvalues.each() > _WORTH_MEASURING).tolist()
        mixture.unmeasured = [j for j in quiet if names[j] in optional]
        if common:
            common.lend(self._table, mixture.predictors, sorted({*quiet} - {*mixture.unmeasured}))
        return pvalues.by_name(), {names[j] for j in mixture.unmeasured}

    def _most_sweeps(self) -> int:
        return min(super()._most_sweeps(), _MOST_SWEEPS)

    def _group_notes(self, fit: Fit) -> tuple[Warning, ...]:
        return ()


@dataclass(frozen=True)
class Recipe:
    """All that decides the answers, beside the table."""

    components: int | None
    prior: Any
    lengths: dict[str, int]  # those of draws, burn, thin and chains that the user chose
    seed: int

    def seed_of(self, regression: Regression) -> int:
        """A column keeps its random numbers wherever it stands in the table."""
        return int(digest({"seed": self.seed, "node": str(regression.response)}, {})[:7], 16)


def answer(nodes: Nodes, task: Task, recipe: Recipe, seconds: float) -> Answer:
    """Test each predictor of a regression and measure those needed, in about this long at most."""
    began, regression = time.perf_counter(), task.regression
    with single_threaded_blas:
        try:
            table = nodes.table(regression)
            model = from_table(_NodeModel, table, recipe.components, recipe.prior)
        except DataError as error:
            raise DataError(f"In the fit of {regression.response!r}: {error}") from None
        pvalues, skipped = model.screen(task.optional, _shared_by(nodes, regression))
        left = max(seconds - (time.perf_counter() - began), _LEAST_SECONDS)
        options = {"seed": recipe.seed_of(regression), "n_jobs": 1, "progress": False}
        results = fit_quietly(model, max_time=left, **options, **recipe.lengths)
        relations = list(results.shapes)
    draws = np.moveaxis(results.draws, 2, 0)
    columns = [results.params, *results.conf_int().to_numpy().T, results.prob_positive]
    columns += [[rhat(each) for each in draws], [ess_bulk(each) for each in draws]]
    numbers = np.column_stack([pvalues, *columns, doubts(results.draws)])
    numbers[[name in skipped for name in table.names], 1:] = np.nan
    # The graph has its own words for redundant columns and for unsettled chains.
    notes = [n for n in results.notes if not isinstance(n, RedundancyWarning | ConvergenceWarning)]
    shortened = results._fit.posterior.out_of_time  # noqa: SLF001
    return Answer(numbers, relations, tuple(notes), shortened)


def _shared_by(nodes: Nodes, regression: Regression) -> SharedConditionals | None:
    """They depend on the data alone, so it does not matter which process fits them."""
    wide = len(regression.predictors) == len(nodes.whole.predictors) >= _FEWEST_SHARING
    if not wide or nodes.design or nodes.incomplete:
        return None
    if (common := shared.get(nodes.digest)) is None:
        shared.clear()
        common = shared[nodes.digest] = SharedConditionals(nodes.table(nodes.whole))
    return common
