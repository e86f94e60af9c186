"""One fit of a graph, boiled down to the few numbers that the graph keeps."""

import time
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pycmi.exceptions import ConvergenceWarning, DataError, RedundancyWarning
from pycmi.graphs.claims import Regression
from pycmi.graphs.nodes import Nodes
from pycmi.inference.convergence import doubts
from pycmi.inference.fit import Fit
from pycmi.models.base import fit_quietly, from_table
from pycmi.models.cmi import CMI
from pycmi.sampling.archive import digest
from pycmi.sampling.blas import single_threaded_blas

COLUMNS = ("mean", "lower", "upper", "prob_positive", "pvalue", "rhat", "ess_bulk")
_LEAST_SECONDS = 1e-3


class Answer(NamedTuple):
    numbers: NDArray[np.float64]  # (predictors, COLUMNS and then the doubt about the chains)
    relations: list[str]
    notes: tuple[Warning, ...]
    shortened: bool = False  # by the time limit


class _NodeModel(CMI):
    """The p-values select the edges, so the chains need only measure them."""

    _default_run: ClassVar[dict[str, int]] = {"draws": 150, "burn": 80, "thin": 1, "chains": 2}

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


def answer(nodes: Nodes, regression: Regression, recipe: Recipe, seconds: float) -> Answer:
    """Test and measure each predictor of a regression, in about this long at most."""
    began = time.perf_counter()
    with single_threaded_blas:
        try:
            table = nodes.table(regression)
            model = from_table(_NodeModel, table, recipe.components, recipe.prior)
        except DataError as error:
            raise DataError(f"In the fit of {regression.response!r}: {error}") from None
        left = max(seconds - (time.perf_counter() - began), _LEAST_SECONDS)
        options = {"seed": recipe.seed_of(regression), "n_jobs": 1, "progress": False}
        results = fit_quietly(model, max_time=left, **options, **recipe.lengths)
        frame = results.summary_frame().assign(pvalue=results.pvalues)
        relations = list(results.shapes)
    fit = results._fit  # noqa: SLF001
    # The graph has its own words for redundant columns and for unsettled chains.
    notes = [n for n in results.notes if not isinstance(n, RedundancyWarning | ConvergenceWarning)]
    numbers = np.column_stack([frame[list(COLUMNS)], doubts(results.draws)])
    return Answer(numbers, relations, tuple(notes), fit.posterior.out_of_time)
