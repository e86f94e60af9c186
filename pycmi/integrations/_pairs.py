"""The questions that a graph search asks of one table."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

import pycmi
from pycmi.data.cells import read_cells
from pycmi.data.frames import as_frame
from pycmi.data.limits import MIN_ROWS
from pycmi.data.names import locate
from pycmi.data.scales import varies
from pycmi.data.table import Scale


class Answer(NamedTuple):
    """The estimated information, and the posterior probability that it is not above zero."""

    estimate: float
    tail: float


_INDEPENDENT = Answer(estimate=0.0, tail=1.0)


class PairTests:
    """Tests of one column against another, given some of the rest. Each is fitted once.

    The later of the two columns is the response, so that the order of asking changes nothing.
    A column that does not vary is independent of every other.
    """

    def __init__(
        self, data: Any, scales: Mapping[Any, Scale] | None, options: Mapping[str, Any]
    ) -> None:
        self._data = as_frame(data, "data", "x")
        self._names = list(self._data.columns)
        self._scales = {locate(name, self._names): scale for name, scale in (scales or {}).items()}
        self._options = options
        self._answers: dict[tuple[int, ...], Answer] = {}
        self._reported: set[str] = set()

    def __call__(self, first: Hashable, second: Hashable, given: Iterable[Hashable]) -> Answer:
        pair = sorted(locate(name, self._names) for name in (first, second))
        question = (*pair, *sorted({locate(name, self._names) for name in given}))
        if question not in self._answers:
            self._answers[question] = self._answer(question)
        return self._answers[question]

    def _answer(self, question: tuple[int, ...]) -> Answer:
        if reasons := self._why_untestable(question):
            for reason in sorted(set(reasons) - self._reported):
                warnings.warn(reason, pycmi.DataWarning, stacklevel=4)
            self._reported.update(reasons)
            return _INDEPENDENT
        x, y, *z = (self._names[j] for j in question)
        scales = {self._names[j]: self._scales[j] for j in question if j in self._scales}
        result = pycmi.ci_test([y], [x], z, data=self._data, scales=scales, **self._options)
        return Answer(result.estimate, 1 - result.prob_positive)

    def _why_untestable(self, question: tuple[int, ...]) -> list[str]:
        """Say which of the pair does not vary over the rows that a fit would use."""
        columns = [read_cells(self._names[j], self._data.iloc[:, j]) for j in question]
        pair = columns[:2]
        reasons = [
            f"Column {cells.name!r} is constant or has fewer than {MIN_ROWS} values, so the "
            "search joins it to no other."
            for cells in pair
            if not varies(cells) or np.sum(~np.isnan(cells.values)) < MIN_ROWS <= len(self._data)
        ]
        if reasons or self._options.get("missing") != "drop":
            return reasons
        complete = ~np.isnan([cells.values for cells in columns if varies(cells)]).any(axis=0)
        return [
            f"Column {cells.name!r} is constant in the complete rows of its test against "
            f"{other.name!r}, so the search does not join the two."
            for cells, other in (pair, pair[::-1])
            if complete.sum() >= MIN_ROWS and np.ptp(cells.values[complete]) == 0
        ]
