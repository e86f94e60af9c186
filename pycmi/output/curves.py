"""The finished numbers of one effect, and of one response's model checks."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycmi.data.table import Column
from pycmi.inference.forecast import Floats, Positions


@dataclass(frozen=True, eq=False)
class Curve:
    """One response against one predictor."""

    response: Column
    predictor: Column
    by: Hashable | None
    frame: pd.DataFrame
    shape: str
    partner: Hashable | None = None  # the predictor with which it clearly interacts most


@dataclass(frozen=True, eq=False)
class Check:
    """One response's rows, where it was seen."""

    response: Column
    observed: Floats  # amounts, or the codes of classes
    predicted: "pd.Series[float] | pd.DataFrame"
    residuals: "pd.Series[float]"
    tails: Floats  # the probability of a response at least as far out

    @property
    def unlikely(self) -> Positions:
        """The rows so far out that a right model would give one in under half of all tables."""
        return np.argsort(self.tails)[: np.count_nonzero(self.tails < 0.25 / len(self.tails))]
