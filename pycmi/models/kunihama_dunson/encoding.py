"""From columns to what the kernels read: regressors, and intervals on a latent normal scale."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pycmi.data.table import Column, Table
from pycmi.exceptions import DataError

Floats = NDArray[np.float64]

# The kernels know these by position. Levels are those of a binary or ordinal column.
KINDS = ("exact", "percent", "count", "levels")
_KIND_OF_SCALE = {
    "continuous": "exact",
    "positive": "exact",
    "percent": "percent",
    "count": "count",
}

# The paper leaves a count response on its log scale. Where that barely varies, as for years, any
# slope is so small beside the prior's that it would stay at zero, so the response is standardised.
_LEAST_UNSCALED_SPREAD = 0.01


@dataclass(frozen=True, eq=False)
class Coding:
    """How one column's values arise from a standardised latent value, and enter the regression.

    The latent value is ``centre + spread * standardised``. An exact value equals it, a
    percentage is it clipped to 0 and 100, a count is the floor of its exponential, and a level
    is the number of ``cuts`` below it.
    """

    kind: str
    centre: float
    spread: float
    regressor_centre: float
    regressor_spread: float
    cuts: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def fit(cls, kind: str, values: Floats) -> Self:
        """Take the units from the observed values, as the paper's empirical priors do."""
        values = values[~np.isnan(values)]
        moments = _moments(values)
        if kind == "count":
            return cls(kind, *_moments(np.log(values + 0.5)), *moments)
        if kind == "levels":
            shares = np.cumsum(np.bincount(values.astype(int)))[:-1] / len(values)
            return cls(kind, 0.0, 1.0, *moments, ndtri(shares))
        return cls(kind, *moments, *moments)

    def regressors(self, values: Floats) -> Floats:
        return (values - self.regressor_centre) / self.regressor_spread

    def intervals(self, values: Floats) -> Floats:
        """Return the standardised latent range of each value, as rows of (lo, hi, width).

        An exact value has width 0, and a missing one the whole line.
        """
        missing = np.isnan(values)
        lo = hi = values = np.where(missing, 0.0, values)
        if self.kind == "percent":
            lo, hi = np.where(values == 0, -np.inf, values), np.where(values == 100, np.inf, values)
        elif self.kind == "levels":
            edges, codes = np.r_[-np.inf, self.cuts, np.inf], values.astype(int)
            lo, hi = edges[codes], edges[codes + 1]
        width = hi - lo
        if self.kind == "count":
            with np.errstate(divide="ignore"):
                # For a huge count, hi - lo would have no digits left.
                lo, hi, width = np.log(values), np.log1p(values), np.log1p(1 / np.abs(values))
        intervals = np.column_stack([lo - self.centre, hi - self.centre, width])
        intervals /= self.spread
        intervals[missing] = -np.inf, np.inf, np.inf
        return intervals


@dataclass(frozen=True, eq=False)
class Encoded:
    """A table of n rows and p predictors, as contiguous arrays.

    A *cell* is the latent interval of one rounded value of one predictor. Rows that share the
    value share the cell, so its probability is computed once.
    """

    regressors: Floats  # (n, p + 1), the first all ones
    response: Floats  # (n, 3): lo, hi, width
    response_mean: float  # of the latent response, as is the variance
    response_variance: float
    kinds: NDArray[np.intc]  # (p,), positions in KINDS
    units: Floats  # (p, 4): centre and spread, of the latent value and then of the regressor
    cells: Floats  # (cells, 4): lo, hi, width, log width; by predictor, then by value
    first_cell: NDArray[np.intc]  # (p + 1,), where each predictor's cells begin
    cell: NDArray[np.intc]  # (p, n), each value's cell, or -1 if it is exact

    @classmethod
    def from_table(cls, table: Table) -> Self:
        """Encode a table with one response, complete predictors and no unordered categories."""
        y, coding = _fit(table.responses[0])
        mean, variance = 0.0, 1.0
        if coding.kind == "count" and coding.spread >= _LEAST_UNSCALED_SPREAD:
            mean, variance = coding.centre, coding.spread**2
            coding = replace(coding, centre=0.0, spread=1.0)
        predictors = [_fit(column) for column in table.predictors]
        return cls.from_values(coding.intervals(y), mean, variance, predictors)

    @classmethod
    def from_values(
        cls,
        response: Floats,
        mean: float,
        variance: float,
        predictors: Sequence[tuple[Floats, Coding]],
    ) -> Self:
        """Encode predictors whose codings are already fixed."""
        regressors = np.ones((len(response), len(predictors) + 1))
        cell = np.empty((len(predictors), len(response)), np.intc)
        cells, first_cell = [np.empty((0, 3))], [0]
        for j, (values, coding) in enumerate(predictors):
            regressors[:, j + 1] = coding.regressors(values)
            rounded = coding.intervals(values)[:, 2] > 0
            distinct = np.unique(values[rounded])
            if coding.kind == "levels":
                distinct = np.arange(len(coding.cuts) + 1.0)
            cell[j] = np.where(rounded, first_cell[j] + np.searchsorted(distinct, values), -1)
            cells.append(coding.intervals(distinct))
            first_cell.append(first_cell[j] + len(distinct))
        bounds, codings = np.concatenate(cells), [coding for _, coding in predictors]
        units = [(c.centre, c.spread, c.regressor_centre, c.regressor_spread) for c in codings]
        return cls(
            regressors=regressors,
            response=response,
            response_mean=mean,
            response_variance=variance,
            kinds=np.array([KINDS.index(coding.kind) for coding in codings], np.intc),
            units=np.array(units).reshape(-1, 4),
            cells=np.column_stack([bounds, np.log(bounds[:, 2])]),
            first_cell=np.array(first_cell, np.intc),
            cell=cell,
        )

    @cached_property
    def observed_rows(self) -> tuple[NDArray[np.intp], int]:
        """The rows with a response, and how many are exact. Those come first, the rest by value."""
        lo, hi, width = self.response.T
        exact = np.flatnonzero(width == 0)
        rounded = np.flatnonzero((width != 0) & (np.isfinite(lo) | np.isfinite(hi)))
        return np.concatenate([exact, rounded[np.argsort(lo[rounded], kind="stable")]]), len(exact)

    @cached_property
    def cells_by_row(self) -> tuple[NDArray[np.intc], NDArray[np.intp]]:
        """The cells of one row after another, and where each row's begin."""
        rounded = self.cell.T >= 0
        return self.cell.T[rounded], np.append(0, rounded.sum(axis=1).cumsum())

    def latent_predictors(self, rows: NDArray[np.int64]) -> Floats:
        """Return a plausible standardised latent value for each predictor in some rows."""
        latent, cell = self.regressors[rows, 1:], self.cell[:, rows].T
        lo, hi = self.cells[cell[cell >= 0], :2].T
        lo, hi = np.where(np.isinf(lo), hi - 1, lo), np.where(np.isinf(hi), lo + 1, hi)
        latent[cell >= 0] = (lo + hi) / 2
        return latent


def _fit(column: Column) -> tuple[Floats, Coding]:
    values, kind = column.values, _KIND_OF_SCALE.get(column.scale, "levels")
    if column.scale == "positive":
        # Removing a common power of two keeps the digits of values that are large but close.
        fractions, powers = np.frexp(values)
        values = np.log(fractions) + np.log(2) * (powers - np.frexp(np.nanmax(values))[1])
    elif column.scale == "continuous":
        values = np.ldexp(values, -np.frexp(np.nanmax(np.abs(values)))[1])  # exact, and below 1
    coding = Coding.fit(kind, values)
    if not (1e-100 < coding.spread < np.inf and 1e-100 < coding.regressor_spread < np.inf):
        raise DataError(
            f"The values of column {column.name!r} cannot be told apart on the scale "
            f"{column.scale!r}. Give it the scale 'continuous'."
        )
    return values, coding


def _moments(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1))
