"""How the rows were collected: in groups, in time, counted, weighted or censored."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.cells import Cells, read_cells
from pycmi.data.dates import parse_dates
from pycmi.data.frames import as_frame, has_index, shared_index
from pycmi.data.names import folded, locate, require_distinct, row_name
from pycmi.exceptions import DataError

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]

ARGUMENTS = ("groups", "time", "freq_weights", "weights", "status")
MOST_COUNTED = 1e12
_TRUTHS = {"true": 1, "yes": 1, "false": 0, "no": 0}


@dataclass(frozen=True, eq=False)
class Design:
    """Each argument has one number for each row, or is None.

    Groups are codes, dates are days, and a status is 1 where the response was seen. ``names``
    says which column an argument came from, if that had a name.
    """

    groups: Floats | None = None
    time: Floats | None = None
    freq_weights: Floats | None = None
    weights: Floats | None = None
    status: Floats | None = None
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def declared(self) -> dict[str, Floats]:
        return {name: v for name in ARGUMENTS if (v := getattr(self, name)) is not None}

    @property
    def dependent(self) -> bool:
        return self.groups is not None or self.time is not None

    def take(self, rows: Positions) -> Self:
        taken: dict[str, Any] = {name: values[rows] for name, values in self.declared.items()}
        return replace(self, **taken)

    def shares(self, rows: int) -> Floats:
        """Return what each row counts for in an average over the population. They sum to 1."""
        shares = np.ones(rows)
        for factor in (self.freq_weights, self.weights):
            shares = shares if factor is None else shares * (factor / factor.max())
        return np.asarray(shares / shares.sum())

    def sequence(self, rows: int) -> Positions:
        """Order the rows by group, and then by time."""
        keys = [key for key in (self.time, self.groups) if key is not None]
        return np.lexsort([np.arange(rows), *keys])


def design_columns(
    arguments: Mapping[str, Any], data: pd.DataFrame | None, rows: Any
) -> dict[str, pd.Series]:
    """Return the column of each argument that was given, as values or by its name in ``data``.

    ``rows`` is the table, or a range if its rows have no labels of the user's own.
    """
    columns = {}
    for argument, value in arguments.items():
        if value is None:
            continue
        if isinstance(value, str | int | np.integer) and not isinstance(value, bool):
            if data is None:
                raise DataError(f"{argument} is the name {value!r}, but there is no table.")
            require_distinct(name for name in data.columns if str(name) == str(value))
            try:
                columns[argument] = data.iloc[:, locate(value, list(data.columns))]
            except DataError as error:
                raise DataError(f"{argument}: {error}") from None
            continue
        frame = as_frame(value, argument, argument, number_single=False)
        if frame.shape[1] != 1:
            raise DataError(f"{argument} must be one column, or the name of one.")
        own = frame if has_index(value) else range(len(frame))
        index = shared_index({"The table": rows, argument: own})
        columns[argument] = frame.iloc[:, 0].set_axis(index)
    return columns


def columns_used(columns: Mapping[str, pd.Series], data: pd.DataFrame) -> list[Hashable]:
    """Name the columns of a table that serve the design, whether given by name or as values."""
    return [
        name
        for name, values in data.items()
        if any(name == column.name and values.equals(column) for column in columns.values())
    ]


def read_design(columns: Mapping[str, pd.Series]) -> Design:
    """Turn the columns into numbers, or say what is wrong with them."""
    readers = {"groups": _labels, "time": _times, "freq_weights": _counts}
    readers |= {"weights": _weights, "status": _status}
    names = {k: str(c.name) for k, c in columns.items() if c.name not in (None, k)}
    values: dict[str, Any] = {}
    for argument, column in columns.items():
        title = f"{argument} ({names[argument]!r})" if argument in names else argument
        try:
            values[argument] = readers[argument](column)
        except _Unfit as fault:
            raise DataError(f"{title} {fault}") from None
    design = Design(**values, names=names)
    if design.time is not None:
        _check_times(design, columns["time"])
    return design


def restore_design(arrays: Mapping[str, Any], names: Mapping[str, Any], rows: int) -> Design:
    """Rebuild a design from a file, or raise a ValueError."""
    for name, values in arrays.items():
        if name not in ARGUMENTS or values.dtype != np.float64 or values.shape != (rows,):
            raise ValueError("the design does not fit the table")
        if name.endswith("weights") and not (values > 0).all():
            raise ValueError("the weights are not all positive")
    design = read_design({name: pd.Series(values) for name, values in arrays.items()})
    return replace(design, names={name: str(text) for name, text in names.items()})


def earlier_rows(design: Design, rows: int, steps: int) -> Positions:
    """Return the row that lies some steps before each row in its group, or -1."""
    order = design.sequence(rows)
    groups = np.zeros(len(order)) if design.groups is None else design.groups[order]
    ticks = np.arange(len(order))
    if design.time is not None:
        ticks = _ticks(design.time[order], np.diff(groups) == 0)
    found = pd.MultiIndex.from_arrays([groups, ticks]).get_indexer(
        pd.MultiIndex.from_arrays([groups, ticks - steps])
    )
    earlier = np.empty_like(order)
    earlier[order] = np.where(found < 0, -1, order[found])
    return earlier


def _ticks(time: Floats, continues: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Count steps by the clock if it is regular, or by the times that groups share, or by rows."""
    gaps = np.diff(time)[continues]
    if len(gaps):
        clock = (time - time.min()) / np.median(gaps)
        regular = np.allclose(clock, np.rint(clock), rtol=0, atol=1e-6)
        for ticks in [np.rint(clock)] * regular + [np.unique(time, return_inverse=True)[1]]:
            steps = np.diff(ticks)[continues]
            if steps.min() > 0 and np.mean(steps == 1) > 0.5:
                return np.asarray(ticks, np.int64)
    return np.arange(len(time))


class _Unfit(Exception):
    """The rest of a sentence about an argument."""


def _refuse(wrong: Any, column: pd.Series, need: str) -> None:
    if np.any(wrong):
        at = int(np.argmax(wrong))
        cell = column.iloc[at]
        cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
        raise _Unfit(f"must be {need}, but is {cell!r:.40} in {row_name(column.index, at)}.")


def _require_all(gaps: Any, column: pd.Series) -> None:
    if np.any(gaps):
        raise _Unfit(
            f"is missing in {np.sum(gaps):,} of the rows, first in "
            f"{row_name(column.index, int(np.argmax(gaps)))}. Fill it in, or leave such rows out."
        )


def _cells(column: pd.Series) -> Cells:
    cells = read_cells(column.name, column)
    _require_all(np.isnan(cells.values), column)
    return cells


def _numbers(column: pd.Series, need: str) -> Floats:
    cells = _cells(column)
    if cells.kind != "numbers":
        numbers = pd.to_numeric(column.astype(str), errors="coerce").to_numpy(float)
        _refuse(np.isnan(numbers), column, need)
        cells = replace(cells, values=numbers)
    _refuse(np.isinf(cells.values), column, need)
    return cells.values


def _labels(column: pd.Series) -> Floats:
    """Labels are taken as they are: long numbers keep every digit, and text its case."""
    try:
        codes, labels = pd.factorize(column)
    except TypeError as error:
        raise _Unfit(f"must hold one label in each cell: {error}.") from None
    blank = [k for k, label in enumerate(labels) if isinstance(label, str) and not label.strip()]
    _require_all(np.isin(codes, [-1, *blank]), column)
    return codes.astype(float)


def _times(column: pd.Series) -> Floats:
    cells = _cells(column)
    if cells.kind == "dates as text":
        return cells.spread(parse_dates(column.name, cells.labels)[0])
    if cells.kind in ("dates", "ordered"):
        return cells.values
    return _numbers(column, "numbers or dates")


def _weights(column: pd.Series) -> Floats:
    values = _numbers(column, "finite numbers")
    _refuse(values < 0, column, "zero or more")
    if not values.any():
        raise _Unfit("is zero in every row.")
    return values


def _counts(column: pd.Series) -> Floats:
    values = _weights(column)
    fractions = np.abs(values - np.rint(values)) > 1e-6
    _refuse(fractions, column, "whole numbers (for sampling weights, give weights)")
    if values.sum() > MOST_COUNTED:
        raise _Unfit(f"sums to more than {MOST_COUNTED:.0e}. For sampling weights, give weights.")
    return np.rint(values)


def _status(column: pd.Series) -> Floats:
    cells = _cells(column)
    values = cells.values
    if cells.labels:
        known = _TRUTHS | {"1": 1, "0": 0}
        values = cells.spread([known.get(folded(label), np.nan) for label in cells.labels])
    need = "true or 1 where the response was seen and false or 0 where it is censored"
    _refuse(~np.isin(values, (0, 1)), column, need)
    if not values.any():
        raise _Unfit("says that every response is censored. It is true where one was seen.")
    return values


def _check_times(design: Design, column: pd.Series) -> None:
    if design.freq_weights is not None:
        raise DataError(
            "freq_weights stand for independent rows, which have no order in time. Give only one "
            "of the two, or give the times as groups."
        )
    ordered = design.take(order := design.sequence(len(column)))
    repeated = np.all(
        [np.diff(key) == 0 for key in (ordered.time, ordered.groups) if key is not None], axis=0
    )
    if repeated.any():
        first, second = (row_name(column.index, order[np.argmax(repeated) + k]) for k in (0, 1))
        remedy = (
            "If the rows are of several subjects, give groups too."
            if design.groups is None
            else "Each group needs one row for each time. Combine such rows, or leave time out."
        )
        raise DataError(f"time is repeated: {first} and {second} have the same. {remedy}")
