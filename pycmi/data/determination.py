"""Predictors that follow exactly from others, and so can add no information to them.

A redundancy warning tolerates noise, and names a group. Here a relation must hold in every
complete row, to the digits recorded, and has a direction: age gives its band, but not the reverse.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycmi.data.equations import TOLERANCE, Array, complete_rows
from pycmi.data.functions import FEW_VALUES
from pycmi.data.redundancy import findings
from pycmi.data.table import Column, Table
from pycmi.exceptions import RedundancyWarning

_FLOAT32_ERROR = 1e-7
_RARE = 0.01
_MOST_ROUNDING = 2  # the squared errors, against what rounding alone would leave
_MOST_TURNS, _ROWS_PER_TURN = 20, 20


@dataclass(frozen=True)
class Determination:
    """Rules that each give a predictor's position, and those of others that fix its value."""

    rules: tuple[tuple[int, frozenset[int]], ...] = ()

    @classmethod
    def of(cls, table: Table) -> "Determination":
        if not any(isinstance(note, RedundancyWarning) for note in table.notes):
            return cls()
        columns = table.predictors
        return cls(
            tuple(
                (j, group - {j})
                for group in dict(findings(columns))
                for j in group
                if _follows(columns[j], [columns[k] for k in sorted(group - {j})])
            )
        )

    @property
    def determined(self) -> list[int]:
        """The predictors that follow from all the others."""
        return sorted({j for j, _ in self.rules})

    def closure(self, positions: Iterable[int]) -> set[int]:
        """Add every predictor that follows from these."""
        known = set(positions)
        while new := {j for j, sources in self.rules if sources <= known} - known:
            known |= new
        return known


def _follows(target: Column, sources: list[Column]) -> bool:
    columns = [target, *sources]
    values = complete_rows(np.array([column.values for column in columns]))
    # A source that is missing for a whole level of the target says nothing of that level.
    unchecked = target.values[~np.isnan(target.values) & ~np.isin(target.values, values[0])]
    if np.any(np.unique(unchecked, return_counts=True)[1] > _RARE * len(target.values) + 1):
        return False
    unordered = [column.scale == "categorical" for column in columns]
    if len(sources) == 1:
        return _is_function(values[0], values[1], unordered=unordered[1])
    if any(unordered):
        return False
    errors = np.hypot([[_rounding_error(row)] for row in values], _FLOAT32_ERROR * values)
    return _is_sum(values, errors) or _is_product(values, errors)


def _is_function(target: Array, source: Array, *, unordered: bool) -> bool:
    """Tell whether equal sources have equal targets, with few turns from one to the next."""
    order = np.argsort(source)
    steps, tied = np.diff(target[order]), np.diff(source[order]) == 0
    if steps[tied].any():
        return False
    turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    few_sources = unordered or np.count_nonzero(~tied) < FEW_VALUES
    return bool(few_sources or turns <= min(_MOST_TURNS, len(source) / _ROWS_PER_TURN))


def _rounding_error(values: Array) -> float:
    """Return the standard deviation of rounding to the smallest gap. Few values count as exact."""
    gaps = np.diff(np.unique(values))
    return float(gaps.min() / np.sqrt(12)) if len(gaps) >= FEW_VALUES else 0.0


def _is_sum(values: Array, errors: Array) -> bool:
    """Tell whether column 0 is a constant plus a weighted sum of the rest, but for rounding."""
    if values.shape[1] <= len(values) or not np.ptp(values, axis=1).all():
        return False
    scale = np.ptp(values, axis=1, keepdims=True)
    values, errors = (values - values.mean(axis=1, keepdims=True)) / scale, errors / scale
    target, design = values[0], np.column_stack([*values[1:], np.ones(values.shape[1])])
    allowed = np.ones(len(target))
    for _ in range(2):  # The second fit trusts each row as far as its digits go.
        slopes = np.linalg.lstsq(design / allowed[:, None], target / allowed)[0]
        allowed = np.sqrt(errors[0] ** 2 + slopes[:-1] ** 2 @ errors[1:] ** 2 + 1e-24)
    left = target - design @ slopes
    return bool(
        np.mean(left**2) <= TOLERANCE * target.var()
        and np.mean((left / allowed) ** 2) <= _MOST_ROUNDING
    )


def _is_product(values: Array, errors: Array) -> bool:
    """Tell whether column 0 is a product of powers of the rest, its signs and zeros included."""
    signs = pd.DataFrame(np.sign(values).T).drop_duplicates()
    nonzero = values[1:].all(axis=0)
    if signs.iloc[:, 1:].duplicated().any() or not np.array_equal(nonzero, values[0] != 0):
        return False
    sizes = np.abs(values[:, nonzero])
    return _is_sum(np.log(sizes), errors[:, nonzero] / sizes)
