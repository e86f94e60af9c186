"""Distributions of a table's columns that serve the fits of many responses."""

from functools import partial

import numpy as np

from pycmi.data.table import Table
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows
from pycmi.models.cmi.distributions.conditionals import Cells
from pycmi.models.cmi.encoding import encode
from pycmi.models.cmi.predictors import Predictors


class SharedConditionals:
    """Each column of a complete table, given the few others that explain it.

    That is also its distribution given all the predictors of any response that is not among those.
    """

    def __init__(self, table: Table) -> None:
        self._whole = Predictors(encode(table, experts=1))
        self._names = [column.name for column in (*table.predictors, *table.responses)]

    def lend(self, table: Table, predictors: Predictors, wanted: list[int]) -> None:
        """Spare the fit of another table of the same columns some of its own conditionals."""
        own, whole = predictors.data.order, self._whole.data.order
        columns = {column.name for column in (*table.predictors, *table.responses)}
        if columns != set(self._names) or not np.array_equal(np.sort(own), np.sort(whole)):
            return
        places = np.empty_like(own)
        places[np.argsort(own)] = np.argsort(whole)
        response = self._names.index(table.responses[0].name)
        for j in wanted:
            k = self._names.index(table.predictors[j].name)
            if response not in self._neighbours(k):
                predictors.borrowed[j] = partial(self._distribution, k, places)

    def _neighbours(self, k: int) -> list[int]:
        others = [j for j in range(len(self._names)) if j != k]
        return sorted(
            {j for term in self._whole.conditional(k, others).terms for j in term.sources}
        )

    def _distribution(self, k: int, places: Positions, own: Positions) -> tuple[Cells, Floats]:
        positions = places[own]
        rows = Rows(self._whole.data.inputs[:, positions], (len(positions),))
        return self._whole.conditional(k, self._neighbours(k)).distribution(rows, positions)
