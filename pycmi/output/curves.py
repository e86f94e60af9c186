"""The finished numbers of one effect, and of one response's model checks."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.measures import has_classes, level_numbers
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
    censored: NDArray[np.bool_]  # where the response is only known to be larger

    @property
    def unlikely(self) -> Positions:
        """The rows so far out that a right model would give one in under half of all tables."""
        return np.argsort(self.tails)[: np.count_nonzero(self.tails < 0.25 / len(self.tails))]


@dataclass(frozen=True, eq=False)
class Explanation:
    """What a report shows of the relation. A model without effects leaves it empty."""

    curves: Sequence[Curve] = ()  # of the strongest findings
    undrawn: int = 0  # the other findings
    signs: Mapping[Hashable, int] = field(default_factory=dict)
    checks: Sequence[Check] = ()


def event(response: Column) -> str | None:
    """Return the level whose probability is predicted, if the response is a yes or a no."""
    if len(response.levels) != 2:
        return None
    numbers = level_numbers(response)
    return response.levels[1] if numbers is None or numbers.tolist() == [0, 1] else None


def meaning(response: Column, write: Callable[[Hashable], str]) -> str:
    """Say what the number that is predicted for a response stands for."""
    name, level = write(response.name), event(response)
    if has_classes(response):
        return f"Probability of {name}"
    return f"Mean of {name}" if level is None else f"P({name} = {write(level)})"
