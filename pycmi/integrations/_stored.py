"""One model for each column of a table, which answers all of a search's questions about it."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from inspect import signature
from typing import Any

import pandas as pd

from pycmi.data.table import Scale, Table
from pycmi.data.validation import table_from_frames
from pycmi.inference.question import Question
from pycmi.models.base import from_table
from pycmi.models.cmi import CMI
from pycmi.models.cmi.significance import ScoreTests
from pycmi.results.fitted import CMIResults
from pycmi.sampling.blas import single_threaded_blas


class StoredModel:
    """A column's regression on all the others. It is sampled only if a size is asked for."""

    def __init__(
        self,
        data: pd.DataFrame,
        response: Hashable,
        scales: Mapping[Hashable, Scale],
        options: Mapping[str, Any],
    ) -> None:
        predictors = data[[name for name in data.columns if name != response]]
        self.table: Table = table_from_frames(
            data[[response]], predictors, scales=scales, unused=list(scales)
        )
        self._options = options
        with single_threaded_blas:
            self._tests = ScoreTests.of(self.table)

    def pvalue(self, x: Hashable, given: Sequence[Hashable]) -> float:
        with single_threaded_blas:
            return self._tests.pvalue(*Question.parse(self.table, [x], given).query)

    def estimate(self, x: Hashable, given: Sequence[Hashable]) -> float:
        return self._results.test([x], given).estimate

    @cached_property
    def _results(self) -> CMIResults:
        options, of_fit = self._options, signature(CMI.fit).parameters
        kind = options.get("model", CMI)
        model = from_table(kind, self.table, options.get("components"), options.get("prior"))
        results: CMIResults = model.fit(**{k: v for k, v in options.items() if k in of_fit})
        return results
