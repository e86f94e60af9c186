"""Arrays, lists and other libraries' tables as pandas frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data.limits import MAX_FILE_COLUMNS, check_size
from pycmi.data.names import require_distinct
from pycmi.exceptions import DataError

# The key in DataFrame.attrs under which read_table leaves the call that made the frame.
SOURCE = "pycmi source"


def as_frame(data: Any, argument: str, stem: str, *, number_single: bool = True) -> pd.DataFrame:
    """Return data as a frame that may share its memory. Unnamed columns are stem1, stem2, ..."""
    if hasattr(data, "to_pandas") and not _is_pandas(data):  # Polars, Arrow, xarray
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame):
        return data
    if (
        type(data) is np.ndarray
        and data.dtype in (float, int)
        and data.ndim == 2
        and data.shape[1] > 1
    ):
        check_size(*data.shape, max_columns=MAX_FILE_COLUMNS)  # type: ignore[misc]
        numbered = [f"{stem}{j + 1}" for j in range(data.shape[1])]
        return pd.DataFrame(data, columns=numbered, copy=False)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        names, columns = list(data), list(data.values())
    else:
        columns = _split(data, argument)
        names = [getattr(column, "name", None) for column in columns]
        for j, name in enumerate(names):
            if name is None or name == "":
                names[j] = f"{stem}{j + 1}" if number_single or len(names) > 1 else stem
    if not names:
        raise DataError(f"{argument} has no columns.")
    require_distinct(names)
    index = shared_index(dict(zip(map(repr, names), columns, strict=True)))
    series = [_as_series(column, name, index) for name, column in zip(names, columns, strict=True)]
    return pd.DataFrame(dict(zip(names, series, strict=True)), index=index, copy=False)


def has_index(data: Any) -> bool:
    """Tell whether the rows carry labels of the user's own."""
    if isinstance(data, Mapping):
        return any(map(_is_pandas, data.values()))
    return _is_pandas(data) or _is_list_of_series(data)


def shared_index(parts: Mapping[str, Any]) -> pd.Index:
    """Return the row labels of parts that must line up, which are never joined by label."""
    lengths = {}
    for name, part in parts.items():
        if isinstance(part, str) or not hasattr(part, "__len__") or getattr(part, "ndim", 1) == 0:
            raise DataError(f"{name} must hold one value for each row, not {part!r:.40}.")
        lengths[name] = len(part)
    first, rows = next(iter(lengths.items()), ("", 0))
    for name, length in lengths.items():
        if length != rows:
            raise DataError(
                f"{first} has {rows:,} rows but {name} has {length:,}. "
                "They must have the same length, with one row for each observation."
            )
    labelled = [(name, part.index) for name, part in parts.items() if _is_pandas(part)]
    for name, index in labelled[1:]:
        if not index.equals(labelled[0][1]):
            raise DataError(
                f"{labelled[0][0]} and {name} have different indexes, so their rows may not "
                "match. Align them, or use reset_index(drop=True) to pair rows by position."
            )
    return labelled[0][1] if labelled else pd.RangeIndex(rows)


def _is_pandas(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame)


def _is_list_of_series(data: Any) -> bool:
    return isinstance(data, list | tuple) and bool(data) and all(map(_is_pandas, data))


def _split(data: Any, argument: str) -> list[Any]:
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return [data]
    if _is_list_of_series(data):
        return list(data)
    if hasattr(data, "toarray"):  # sparse
        check_size(data.shape[0], data.shape[-1])
        data = data.toarray()
    if isinstance(data, np.ndarray):
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    else:
        array = _array_of_cells(data, argument)
    if array.ndim not in (1, 2):
        found = f"{array.ndim} dimensions" if array.ndim else f"{data!r:.40}"
        raise DataError(f"{argument} must be a column or a table of rows and columns, not {found}.")
    if array.ndim == 1:
        return [array]
    check_size(*array.shape, max_columns=MAX_FILE_COLUMNS)  # type: ignore[misc]
    return list(array.T)


def _array_of_cells(data: Any, argument: str) -> np.ndarray:
    # As objects, or one text cell would turn every number into text.
    if isinstance(data, list | tuple):
        data = [_with_gaps(row) for row in data]
    try:
        array = np.asarray(data) if hasattr(data, "__array__") else np.array(data, dtype=object)
    except ValueError as error:
        raise DataError(f"{argument} is not a table of rows and columns: {error}") from error
    if array.ndim == 1 and array.dtype == object and any(map(pd.api.types.is_list_like, array)):
        raise DataError(f"The rows of {argument} must all have the same length.")
    return array


def _with_gaps(values: Any) -> Any:
    """Turn the masked cells of an array of any type into gaps."""
    if not isinstance(values, np.ma.MaskedArray) or values.ndim != 1:
        return values
    return pd.Series(values.data).mask(np.ma.getmaskarray(values)).array


def _as_series(column: Any, name: Any, index: pd.Index) -> pd.Series:
    if hasattr(column, "to_pandas") and not _is_pandas(column):
        column = column.to_pandas()
    if isinstance(column, np.ndarray) and not column.dtype.isnative:
        column = column.astype(column.dtype.newbyteorder("="))
    try:
        series = pd.Series(_with_gaps(column), copy=False)
    except (TypeError, ValueError) as error:
        raise DataError(f"Column {name!r} must hold one value for each row: {error}") from error
    return series.set_axis(index)
