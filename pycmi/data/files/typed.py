"""Parquet and Stata files, which record the type of each column."""

import io
import re

import pandas as pd

from pycmi.data.files.columns import mark_missing_codes
from pycmi.data.files.options import Reading
from pycmi.data.files.source import check_bytes
from pycmi.data.limits import MAX_FILE_COLUMNS, check_size
from pycmi.data.names import locate_loosely
from pycmi.exceptions import DataError
from pycmi.extras import require

PARQUET = re.compile(rb"PAR1[\x00-\x1f]")
STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")


def read_parquet(content: bytes, reading: Reading) -> pd.DataFrame:
    arrow, parquet = require("pyarrow", "files"), require("pyarrow.parquet", "files")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_size(about.num_rows, about.num_columns, MAX_FILE_COLUMNS)
        check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        frame = file.read().to_pandas()
    except (arrow.ArrowException, OSError) as error:
        raise DataError(f"The Parquet file is damaged: {error}") from error
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return _with_options(frame.reset_index(named) if named else frame, reading)


def read_stata(content: bytes, reading: Reading) -> pd.DataFrame:
    try:
        frame = pd.read_stata(io.BytesIO(content), order_categoricals=False)
    except Exception as error:  # pandas raises whatever struct and NumPy do on a damaged file.
        raise DataError(f"The Stata file cannot be read: {error}") from error
    for name, column in frame.items():
        # Labels on only some values, such as 99 for "refused", do not make numbers categories.
        if isinstance(column.dtype, pd.CategoricalDtype) and not all(
            isinstance(label, str) for label in column.cat.categories
        ):
            frame[name] = column.astype(object)
    return _with_options(frame, reading)


def _with_options(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    frame = frame.reset_index(drop=True)
    for name, column in frame.items():
        if reading.na_values and column.dtype.kind == "O":
            frame[name] = column.mask(column.isin(reading.na_values))
    for wanted in reading.verbatim:
        name = frame.columns[locate_loosely(wanted, list(frame.columns))]
        frame[name] = frame[name].astype("category")
    return mark_missing_codes(frame, reading).set_axis(pd.RangeIndex(1, len(frame) + 1))
