"""The questions that a graph search asks of one table."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

import pycmi
from pycmi.data.names import locate
from pycmi.data.table import Scale


class Answer(NamedTuple):
    """The estimated information, and the posterior probability that it is not above zero."""

    estimate: float
    tail: float


class PairTests:
    """Tests of one column against another, given some of the rest. Each is fitted once.

    The later of the two columns is the response, so that the order of asking changes nothing.
    """

    def __init__(
        self, data: pd.DataFrame, scales: Mapping[Any, Scale] | None, options: Mapping[str, Any]
    ) -> None:
        self._data = data
        self._names = list(data.columns)
        self._scales = {locate(name, self._names): scale for name, scale in (scales or {}).items()}
        self._options = options
        self._answers: dict[tuple[int, ...], Answer] = {}

    def __call__(self, first: Hashable, second: Hashable, given: Iterable[Hashable]) -> Answer:
        pair = sorted(locate(name, self._names) for name in (first, second))
        question = (*pair, *sorted({locate(name, self._names) for name in given}))
        if question not in self._answers:
            self._answers[question] = self._fit(question)
        return self._answers[question]

    def _fit(self, question: tuple[int, ...]) -> Answer:
        x, y, *z = (self._names[j] for j in question)
        scales = {self._names[j]: self._scales[j] for j in question if j in self._scales}
        result = pycmi.ci_test([y], [x], z, data=self._data, scales=scales, **self._options)
        return Answer(result.estimate, 1 - result.prob_positive)
