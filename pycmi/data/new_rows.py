"""New rows, encoded as a table's own predictors were."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.cells import Cells, read_cells
from pycmi.data.formula.syntax import columns_in, is_safe, parse
from pycmi.data.formula.transforms import select, transform
from pycmi.data.frames import as_frame
from pycmi.data.measures import labelled, spelt
from pycmi.data.names import folded, listing
from pycmi.data.scales import checked
from pycmi.data.table import Column, Table
from pycmi.exceptions import DataError, DataWarning, warn

_SAME_NUMBER = 1e-6  # of the step between levels, which allows for rounding error
_FAR = 0.25  # of a column's range, beyond its ends


def new_values(table: Table, data: Any) -> tuple[NDArray[np.float64], pd.Index]:
    """Return the predictors as (predictors, rows), and the rows' labels."""
    index = as_frame(data, "exog", "x").index
    if not len(index):
        raise DataError("There are no rows to predict.")
    return np.array([column.values for column in encode_new(table, data)]), index


def encode_new(table: Table, data: Any) -> tuple[Column, ...]:
    """Return a column for each of ``table.predictors``, with its scale and its levels.

    Columns are found by name, and those of an array by position. A transform is computed by its
    recipe, with what it learned from the table, or else must be given under the term's name.
    Unlike a table's own columns, these may be constant, and need not show every level. A level
    that the table lacks counts as missing, with a warning.
    """
    frame = as_frame(data, "exog", "x")
    unnamed = list(frame.columns) == [f"x{j + 1}" for j in range(frame.shape[1])]
    if unnamed and not isinstance(data, Mapping) and not hasattr(data, "columns"):
        if frame.shape[1] != len(table.names):
            raise DataError(
                f"The new rows have {frame.shape[1]} columns, but need one for each of "
                f"{listing(table.names)}. Give a single row as [[a, b]]."
            )
        frame = frame.set_axis(pd.Index(table.names, tupleize_cols=False), axis=1)
    return tuple(_encoded(_found(column, table, frame), column) for column in table.predictors)


def _found(column: Column, table: Table, frame: pd.DataFrame) -> pd.Series:
    name, given = str(column.name), set(map(str, frame.columns))
    recipe = table.recipes.get(name)
    if recipe and is_safe(recipe) and (name not in given or columns_in(parse(recipe)) <= given):
        return transform(recipe, frame, bare_names=False).values
    if name not in given and "(" in name:
        raise DataError(
            f"{name!r} cannot be computed for new rows. Compute it yourself, and give it as a "
            "column of that name."
        )
    return select(name, frame)


def _encoded(series: pd.Series, column: Column) -> Column:
    cells = read_cells(column.name, series)
    if column.levels:
        values = _codes(cells, column.levels)
    else:  # Whole numbers may have been taken for a count, though any number makes sense.
        values = checked(cells, "continuous" if column.scale == "count" else column.scale).values
        _note_far(replace(cells, values=values, labels=()), column)
    values.flags.writeable = False
    return replace(column, values=values)


def _note_far(cells: Cells, column: Column) -> None:
    ends = np.array([np.nanmin(column.values), np.nanmax(column.values)])
    margin = _FAR * (ends[1] - ends[0])
    far = (cells.values < ends[0] - margin) | (cells.values > ends[1] + margin)
    if far.any():
        span = " to ".join(spelt(labelled(column, ends)))
        text = (
            f"Column {cells.name!r} holds {_examples(cells, far)}, far outside the {span} that "
            "the model saw. It predicts as at the nearer end, so do not rely on it."
        )
        warn([DataWarning(text)])


def _examples(cells: Cells, where: NDArray[np.bool_]) -> str:
    return cells.first(where) + (f" (and {more:,} more)" if (more := where.sum() - 1) else "")


def _codes(cells: Cells, levels: tuple[str, ...]) -> NDArray[np.float64]:
    """Match labels as typed, then in any case, and then as numbers."""
    numbers = np.array([_number(level) for level in levels])
    if cells.kind == "dates as text" and not np.isnan(numbers).any():
        cells = checked(cells, "continuous")
    steps = np.diff(np.unique(numbers[np.isfinite(numbers)]))
    tolerance = _SAME_NUMBER * (steps.min() if len(steps) else 1)
    known = {folded(level): k for k, level in enumerate(levels)}
    known |= {level: k for k, level in enumerate(levels)}

    def code(value: float) -> float:
        label = cells.labels[int(value)] if cells.labels else repr(value)
        near = np.flatnonzero(np.abs(numbers - _number(label)) <= tolerance)
        found = known.get(label, known.get(folded(label), near[0] if len(near) else None))
        return np.nan if found is None else float(found)

    rows, distinct = pd.factorize(cells.values)
    codes: NDArray[np.float64] = np.array([*map(code, distinct.tolist()), np.nan])[rows]
    if (unseen := np.isnan(codes) & (rows >= 0)).any():
        text = (
            f"Column {cells.name!r} holds {_examples(cells, unseen)}, which the model never saw, "
            f"so it counts as missing. The levels are {listing(levels)}."
        )
        warn([DataWarning(text)])
    return codes


def _number(label: str) -> float:
    try:
        return float({"true": "1", "false": "0"}.get(label.lower(), label))
    except ValueError:
        return np.nan
