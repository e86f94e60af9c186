"""Turn the variables of a question into the numeric matrices that R's tests take."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data.cells import read_cells
from pycmi.data.frames import as_frame, has_index, shared_index
from pycmi.data.limits import MIN_ROWS
from pycmi.data.names import row_name
from pycmi.data.scales import checked
from pycmi.exceptions import DataError


def as_frames(x: Any, y: Any, z: Any) -> dict[str, pd.DataFrame]:
    """Return frames over the same rows, by role. An empty ``z`` is left out."""
    given = {"x": x, "y": y} | ({} if z is None else {"z": z})
    frames = {role: as_frame(given[role], role, role, number_single=False) for role in given}
    if "z" in frames and frames["z"].empty:
        del frames["z"]
    index = shared_index(
        {role: f if has_index(given[role]) else range(len(f)) for role, f in frames.items()}
    )
    return {role: frame.set_axis(index) for role, frame in frames.items()}


def as_matrices(x: Any, y: Any, z: Any) -> dict[str, pd.DataFrame]:
    """Return complete, finite float frames by role, with categories spelled out as numbers."""
    frames = as_frames(x, y, z)
    if len(frames["x"]) < MIN_ROWS:
        raise DataError(f"There are {len(frames['x'])} rows; at least {MIN_ROWS} are needed.")
    matrices = {}
    for role, frame in frames.items():
        columns = [_encode(name, series) for name, series in frame.items()]
        if role != "z" and all((column.nunique() == 1).all() for column in columns):
            raise DataError(f"{role} does not vary, so there is nothing to test.")
        matrices[role] = pd.concat(columns, axis=1)
    return matrices


def _encode(name: Hashable, series: pd.Series) -> pd.DataFrame:
    cells = checked(read_cells(name, series), None)
    if (gaps := np.isnan(cells.values)).any():
        raise DataError(
            f"Column {name!r} is missing in {row_name(cells.index, int(gaps.argmax()))}. "
            "R's tests take no missing values: drop or fill such rows."
        )
    if not cells.labels:
        return pd.Series(cells.values, name=name).to_frame()
    levels, ranks = np.unique(cells.values, return_inverse=True)
    if cells.kind == "ordered" or len(levels) <= 2:
        return pd.Series(ranks, name=name, dtype=float).to_frame()
    # With a column for every level, all levels are equally far apart.
    labels = [f"{name}={cells.labels[int(level)]}" for level in levels]
    return pd.DataFrame(np.eye(len(levels))[ranks], columns=labels)
