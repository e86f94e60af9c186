"""The questions that a graph search asks of one table."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from inspect import signature
from typing import Any

import numpy as np

import pycmi
from pycmi.data.cells import read_cells
from pycmi.data.design import ARGUMENTS
from pycmi.data.frames import as_frame
from pycmi.data.limits import MIN_ROWS
from pycmi.data.names import locate
from pycmi.data.scales import varies
from pycmi.data.table import Scale
from pycmi.exceptions import warn
from pycmi.independence import table_for_test
from pycmi.inference.question import Question
from pycmi.models.cmi.significance import ScoreTests
from pycmi.sampling.blas import single_threaded_blas


class Answer:
    """One test. The model is sampled only if what is asked for needs the posterior."""

    def __init__(self, roles: tuple[Any, ...], options: dict[str, Any]) -> None:
        self._roles, self._options = roles, options
        self._sampled: tuple[float, float] | None = None
        self.pvalue = self._test()

    @property
    def estimate(self) -> float:
        """The information, in nats."""
        return self._posterior()[0]

    def _test(self) -> float:
        """``KunihamaDunson`` has no p-value, so its posterior chance of independence stands in."""
        options = self._options
        model = options.get("model", pycmi.CMI)
        if not (isinstance(model, type) and issubclass(model, pycmi.CMI)):
            return 1 - self._posterior()[1]
        design = {name: options[name] for name in ARGUMENTS if name in options}
        reading = options["data"], options["scales"], options.get("missing", "model")
        y, x, z = self._roles
        table, tested = table_for_test(y, x, z, *reading, **design)
        warn(table.notes)
        with single_threaded_blas:
            return ScoreTests.of(table).pvalue(*Question.parse(table, tested, None).query)

    def _posterior(self) -> tuple[float, float]:
        if self._sampled is None:
            result = pycmi.ci_test(*self._roles, **self._options)
            self._sampled = result.estimate, result.prob_positive
        return self._sampled


class _Independent:
    estimate, pvalue = 0.0, 1.0


class PairTests:
    """Tests of one column against another, given some of the rest. Each is worked out once.

    The later of the two columns is the response, so that the order of asking changes nothing.
    A column that does not vary is independent of every other.
    """

    def __init__(
        self, data: Any, scales: Mapping[Any, Scale] | None, options: Mapping[str, Any]
    ) -> None:
        self._data = as_frame(data, "data", "x")
        self._names = list(self._data.columns)
        self._scales = {locate(name, self._names): scale for name, scale in (scales or {}).items()}
        known = {*signature(pycmi.ci_test).parameters, *signature(pycmi.CMI.fit).parameters}
        if unknown := sorted(set(options) - known):
            raise TypeError(f"pycmi.ci_test has no option {unknown[0]!r}.")
        self._options = options
        self._answers: dict[tuple[int, ...], Answer | _Independent] = {}
        self._reported: set[str] = set()

    def __call__(
        self, first: Hashable, second: Hashable, given: Iterable[Hashable]
    ) -> Answer | _Independent:
        pair = sorted(locate(name, self._names) for name in (first, second))
        question = (*pair, *sorted({locate(name, self._names) for name in given}))
        if question not in self._answers:
            self._answers[question] = self._answer(question)
        return self._answers[question]

    def _answer(self, question: tuple[int, ...]) -> Answer | _Independent:
        if reasons := self._why_untestable(question):
            for reason in sorted(set(reasons) - self._reported):
                warnings.warn(reason, pycmi.DataWarning, stacklevel=4)
            self._reported.update(reasons)
            return _Independent()
        x, y, *z = (self._names[j] for j in question)
        scales = {self._names[j]: self._scales[j] for j in question if j in self._scales}
        return Answer(([y], [x], z), {**self._options, "data": self._data, "scales": scales})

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
