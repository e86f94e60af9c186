"""Rows that were copied, as opposed to rows that agree by chance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.table import Column
from pycmi.exceptions import DataWarning

# Fewer repeated rows than this do no harm, and may be true atoms, such as zero in every column.
_FEWEST_REPEATED = 5
_FEWEST_DISTINCT = 20
_KEY_SHARE = 0.9


def copied_rows(columns: Sequence[Column]) -> NDArray[np.bool_]:
    """Mark each row that repeats an earlier one, where chance cannot be the reason.

    That needs a key: a column in which nearly every distinct row has a value of its own.
    """
    rows = len(columns[0].values)
    copied = np.zeros(rows, dtype=bool)
    if any(len(np.unique(column.values)) > rows - _FEWEST_REPEATED for column in columns):
        return copied
    frame = pd.DataFrame(dict(enumerate(column.values for column in columns)), copy=False)
    repeats = frame.duplicated().to_numpy()
    if repeats.sum() < _FEWEST_REPEATED or (~repeats).sum() < _FEWEST_DISTINCT:
        return copied
    for column in columns:
        values, uses = np.unique(column.values[~repeats], return_counts=True)
        own = values[uses == 1]
        if len(own) >= _KEY_SHARE * uses.sum():
            marked = repeats & np.isin(column.values, own)
            if len(np.unique(column.values[marked])) >= _FEWEST_REPEATED:
                copied |= marked
    return copied


def copy_notes(columns: Sequence[Column]) -> list[Warning]:
    count = int(copied_rows(columns).sum())
    if not count:
        return []
    return [
        DataWarning(
            f"{count:,} rows are exact copies of earlier ones, in values that would not repeat by "
            "chance. CMI counts each such row once. KunihamaDunson takes every copy for new "
            "evidence, so drop the copies before you use it."
        )
    ]
