"""Validated columns: all that a model sees of the user's data."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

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


@dataclass(frozen=True, eq=False)
class Table:
    """Responses and predictors over the same rows, each with at least two distinct values.

    ``names`` lists the predictors in the order given. It includes the constant and empty ones,
    which keep their row in the results but are left out of ``predictors``. ``notes`` holds the
    warnings about the data, for the model to raise and the summary to repeat.
    """

    responses: tuple[Column, ...]
    predictors: tuple[Column, ...]
    names: tuple[Hashable, ...]
    notes: tuple[Warning, ...] = ()

    @property
    def nobs(self) -> int:
        return len(self.responses[0].values)
