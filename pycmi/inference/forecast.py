"""What a model must compute for its effects, predictions and checks to be shown."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]


class Forecast(Protocol):
    """Some draws of one response's distribution given the predictors. It knows no names.

    ``values`` are a table's own: numbers or codes, as (predictors, rows), with NaN for a gap.
    A method that takes ``j, rows, values`` reads some of the table's rows with predictor j set
    to other values, and returns (draws, outputs, rows).
    """

    @property
    def rows(self) -> Positions:
        """The table's rows that the fit learned from. A counted row may recur."""

    def chances(self, j: int, rows: Positions, values: Floats) -> Floats:
        """The probability of each of the response's levels."""

    def means(self, j: int, rows: Positions, values: Floats) -> Floats:
        """The response's mean in its own units, or else 0 in a draw that ignores predictor j."""

    def deviations(self, j: int, rows: Positions, values: Floats) -> Floats:
        """The response's standard deviation in its own units, under some of the draws."""

    def locations(self, j: int, rows: Positions, values: Floats) -> Floats:
        """What predictor j adds to the mean on the model's own scale, in units of the noise."""

    def spread_sizes(self, j: int) -> Floats:
        """For each draw, the variance that predictor j gives the log of the noise's deviation."""

    @property
    def joint_sizes(self) -> Mapping[tuple[int, int], Floats]:
        """For each draw, the variance of what a pair adds to the location beyond additivity."""

    def level_order(self, j: int) -> Positions:
        """An order of unordered levels in which neighbours have similar rows."""

    def predict(self, values: Floats, classes: bool) -> Floats:
        """The predictive mean, or else each level's probability, as (outputs, rows)."""

    def quantiles(self, values: Floats, probabilities: Floats) -> Floats:
        """Predictive quantiles of an ordered response, as (probabilities, rows)."""

    def ranks(self, values: Floats, response: Floats, censored: NDArray[np.bool_]) -> Floats:
        """The probabilities of less than each row's response and of no more, as (2, rows).

        A censored response is somewhere above its value.
        """
