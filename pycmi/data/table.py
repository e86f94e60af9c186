"""Validated columns: all that a model sees of the user's data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.design import Design
from pycmi.data.determination import Determination

Scale = Literal["continuous", "positive", "count", "percent", "binary", "ordinal", "categorical"]


@dataclass(frozen=True, eq=False)
class Column:
    """One variable as read-only float64 values, with NaN where it is missing.

    Binary, ordinal and categorical columns hold the codes 0, 1, ... of ``levels``, each of
    which occurs. The other scales hold the values as given, and have no levels.
    """

    name: Hashable
    scale: Scale
    values: NDArray[np.float64]
    levels: tuple[str, ...] = ()
    dated: bool = False  # whether its numbers are days since 1970


@dataclass(frozen=True, eq=False)
class Table:
    """Responses and predictors over the same rows, each with at least two distinct values.

    ``names`` lists the predictors in the order given. It includes the constant and empty ones,
    which keep their row in the results but are left out of ``predictors``. ``notes`` holds the
    warnings about the data, for the model to raise and the summary to repeat. ``dropped`` counts
    the incomplete rows that were left out. ``determination`` holds the exact relations among the
    predictors, and ``copied`` the positions of the rows that are copies of earlier ones.
    ``recipes`` holds, by name, the code that computes a formula's transform for new rows.
    ``design`` says how the rows were collected. Those without weight are not in the table.
    """

    responses: tuple[Column, ...]
    predictors: tuple[Column, ...]
    names: tuple[Hashable, ...]
    notes: tuple[Warning, ...] = ()
    dropped: int = 0
    determination: Determination = field(default_factory=Determination)
    copied: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    recipes: Mapping[str, str] = field(default_factory=dict)
    design: Design = field(default_factory=Design)
    labels: pd.Index | None = None  # of the rows, in the user's own table

    @property
    def index(self) -> pd.Index:
        return pd.RangeIndex(self.nobs) if self.labels is None else self.labels

    @property
    def nobs(self) -> int:
        return len(self.responses[0].values)

    @property
    def incomplete(self) -> int:
        """The rows that were kept though they have a gap."""
        gaps = np.zeros(self.nobs, dtype=bool)
        for column in (*self.responses, *self.predictors):
            gaps |= np.isnan(column.values)
        return int(gaps.sum())
