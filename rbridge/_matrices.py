"""Turn the variables of a question into the numeric matrices that R's tests take."""

from typing import Any

import numpy as np
import pandas as pd

from pycmi.exceptions import DataError

_FEWEST_ROWS = 10


def as_frames(x: Any, y: Any, z: Any) -> dict[str, pd.DataFrame]:
    """Return frames over the same rows, by role. An empty ``z`` is left out."""
    given = {"x": x, "y": y} | ({} if z is None else {"z": z})
    frames = {role: _as_frame(role, values) for role, values in given.items()}
    if "z" in frames and frames["z"].empty:
        del frames["z"], given["z"]
    if len({len(frame) for frame in frames.values()}) > 1:
        lengths = ", ".join(f"{role} has {len(frame)}" for role, frame in frames.items())
        raise DataError(f"The numbers of rows differ: {lengths}. Give one row per observation.")
    labelled = [role for role in frames if isinstance(given[role], pd.Series | pd.DataFrame)]
    for role in labelled[1:]:
        if not frames[role].index.equals(frames[labelled[0]].index):
            raise DataError(f"{labelled[0]} and {role} have different indexes. Align them first.")
    return {role: frame.reset_index(drop=True) for role, frame in frames.items()}


def as_matrices(x: Any, y: Any, z: Any) -> dict[str, pd.DataFrame]:
    """Return complete, finite float frames by role, with categories spelled out as numbers."""
    frames = as_frames(x, y, z)
    if len(frames["x"]) < _FEWEST_ROWS:
        raise DataError(f"A test needs {_FEWEST_ROWS} rows or more; there are {len(frames['x'])}.")
    for role in ("x", "y"):
        if not (frames[role].nunique(dropna=False) > 1).any():
            raise DataError(f"{role} does not vary, so there is nothing to test.")
    return {
        role: pd.concat([_encode(column) for _, column in frame.items()], axis=1)
        for role, frame in frames.items()
    }


def _as_frame(role: str, values: Any) -> pd.DataFrame:
    if hasattr(values, "to_pandas"):
        values = values.to_pandas()
    if isinstance(values, pd.DataFrame):
        return values.infer_objects()
    if not isinstance(values, dict) and np.ndim(values) not in (1, 2):
        raise DataError(f"{role} must be a column or a table of values, with one row per case.")
    frame = pd.DataFrame(values).infer_objects()
    if not isinstance(values, dict) and getattr(values, "name", None) is None:
        count = frame.shape[1]
        frame.columns = pd.Index([role] if count == 1 else [f"{role}{j + 1}" for j in range(count)])
    return frame


def _encode(column: pd.Series) -> pd.DataFrame:
    _refuse(column, column.isna(), "R's tests take no missing values: drop or fill those rows.")
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.remove_unused_categories()
        if column.cat.ordered:
            return column.cat.codes.astype(float).to_frame(column.name)
        return _indicators(column)
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if numbers.isna().mean() > 0.5:
        return _indicators(column)
    _refuse(column, ~np.isfinite(numbers), "Correct it: the column must hold finite numbers.")
    return numbers.to_frame()


def _indicators(column: pd.Series) -> pd.DataFrame:
    """Code two levels as one column, and more as one each, which keeps them equally far apart."""
    levels = column.nunique()
    if levels > len(column) / 2:
        raise DataError(f"Column {column.name!r} looks like free text or an identifier. Drop it.")
    return pd.get_dummies(
        column, prefix=str(column.name), prefix_sep="=", drop_first=levels == 2, dtype=float
    )


def _refuse(column: pd.Series, faulty: Any, remedy: str) -> None:
    if faulty.any():
        row = int(np.argmax(faulty))
        raise DataError(f"Column {column.name!r} has {column.iloc[row]} in row {row + 1}. {remedy}")
