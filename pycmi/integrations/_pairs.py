"""The questions that a graph search asks of one table."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from inspect import signature
from typing import Any

import numpy as np

import pycmi
from pycmi.data.cells import read_cells
from pycmi.data.design import ARGUMENTS
from pycmi.data.frames import as_frame
from pycmi.data.limits import MIN_ROWS
from pycmi.data.names import locate
from pycmi.data.scales import checked, varies
from pycmi.data.table import Scale
from pycmi.exceptions import DataError, DataWarning, warn
from pycmi.independence import table_for_test
from pycmi.inference.pvalues import either_way
from pycmi.inference.question import Question
from pycmi.integrations._stored import StoredModel
from pycmi.models.cmi.significance import ScoreTests
from pycmi.sampling.blas import single_threaded_blas

MOST_STORED_CELLS = 4_000_000  # over all the stored models, each of which holds the whole table


class Answer:
    """A p-value, and the information in nats, which is worked out only if it is read."""

    def __init__(self, pvalue: float, measure: Callable[[], float]) -> None:
        self.pvalue, self._measure = pvalue, measure

    @cached_property
    def estimate(self) -> float:
        return self._measure()


class PairTests:
    """Tests of one column against another, given some of the rest. Each is worked out once.

    Both columns are the response in turn, so that the order of asking changes nothing. The size
    is measured with the later as the response. A column that does not vary is independent of
    every other.
    """

    def __init__(
        self, data: Any, scales: Mapping[Any, Scale] | None, options: Mapping[str, Any]
    ) -> None:
        self._data = as_frame(data, "data", "x")
        names: list[Hashable] = list(self._data.columns)
        self._names = names
        self._scales = {names[locate(name, names)]: s for name, s in (scales or {}).items()}
        known = {*signature(pycmi.ci_test).parameters, *signature(pycmi.CMI.fit).parameters}
        if unknown := sorted(set(options) - known):
            raise TypeError(f"pycmi.ci_test has no option {unknown[0]!r}.")
        if options.get("status") is not None:
            raise ValueError("A search cannot take a censored column. Use pycmi.graph for that.")
        self._options = options
        self._design = {k: options[k] for k in ARGUMENTS if options.get(k) is not None}
        self._answers: dict[tuple[int, ...], Answer] = {}
        self._models: dict[Hashable, StoredModel] = {}
        self._reported: set[str] = set()

    def __call__(self, first: Hashable, second: Hashable, given: Iterable[Hashable]) -> Answer:
        pair = sorted(locate(name, self._names) for name in (first, second))
        question = (*pair, *sorted({locate(name, self._names) for name in given}))
        if question not in self._answers:
            self._answers[question] = self._answer(question)
        return self._answers[question]

    def _answer(self, question: tuple[int, ...]) -> Answer:
        if reasons := self._why_untestable(question):
            self._warn_once(map(DataWarning, sorted(reasons)))
            return Answer(1.0, float)
        x, y, *z = (self._names[j] for j in question)
        model = self._options.get("model", pycmi.CMI)
        if not (isinstance(model, type) and issubclass(model, pycmi.CMI)):
            # It has no p-value, so its posterior chance of independence stands in.
            result = self._fit(y, x, z)
            return Answer(1 - result.prob_positive, partial(float, result.estimate))
        if {x, y, *z} <= set(self._storable):
            pvalues = self._stored(y).pvalue(x, z), self._stored(x).pvalue(y, z)
            return Answer(either_way(pvalues), partial(self._stored(y).estimate, x, z))
        return self._answer_alone(x, y, z)

    def _answer_alone(self, x: Hashable, y: Hashable, z: Sequence[Hashable]) -> Answer:
        """Use only the question's columns. One that describes whole groups is no response."""
        reading = self._data, self._scales, self._options.get("missing", "model")
        pvalues, refusals = {}, []
        for response, other in (y, x), (x, y):
            try:
                table, tested = table_for_test([response], [other], z, *reading, **self._design)
            except DataError as error:
                refusals.append(error)
                continue
            self._warn_once(table.notes)
            with single_threaded_blas:
                query = Question.parse(table, tested, None).query
                pvalues[response, other] = ScoreTests.of(table).pvalue(*query)
        if not pvalues:
            raise refusals[0]
        return Answer(
            either_way([*pvalues.values()]), partial(self._measure, *next(iter(pvalues)), z)
        )

    def _measure(self, y: Hashable, x: Hashable, z: Sequence[Hashable]) -> float:
        return self._fit(y, x, z).estimate

    def _fit(self, y: Hashable, x: Hashable, z: Sequence[Hashable]) -> pycmi.CITestResult:
        options = {**self._options, "data": self._data, "scales": self._scales}
        return pycmi.ci_test([y], [x], z, **options)

    @cached_property
    def _storable(self) -> list[Hashable]:
        """The complete columns. A filled gap would carry news of columns that are not given."""
        if self._design or len(set(map(str, self._names))) < len(self._names):
            return []
        names = []
        for name in self._names:
            with suppress(DataError):  # It is raised if a question names the column.
                cells = checked(read_cells(name, self._data[name]), self._scales.get(name))
                if varies(cells) and not np.isnan(cells.values).any():
                    names.append(name)
        return names if len(names) ** 2 * len(self._data) <= MOST_STORED_CELLS else []

    def _stored(self, name: Hashable) -> StoredModel:
        if name not in self._models:
            data = self._data[self._storable]
            self._models[name] = StoredModel(data, name, self._scales, self._options)
            self._warn_once(self._models[name].table.notes)
        return self._models[name]

    def _warn_once(self, notes: Iterable[Warning]) -> None:
        fresh = {str(note): note for note in notes if str(note) not in self._reported}
        self._reported.update(fresh)
        warn(fresh.values())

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
