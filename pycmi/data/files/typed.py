"""Parquet and Stata files, which record the type of each column."""

import io
import re
from collections.abc import Hashable

import pandas as pd

from pycmi.data.files.codes import mark_missing_codes, numbers_among
from pycmi.data.files.options import Reading, option
from pycmi.data.files.source import check_bytes
from pycmi.data.limits import MAX_FILE_COLUMNS, check_size
from pycmi.data.names import listing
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
    # Parquet keeps a categorical of numbers as plain numbers, and pandas' note of it aside.
    for column in (file.schema_arrow.pandas_metadata or {}).get("columns", ()):
        if column["pandas_type"] == "categorical" and (name := column["name"]) in frame:
            kind = pd.CategoricalDtype(ordered=column["metadata"]["ordered"])
            frame[name] = frame[name].astype(kind)
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return _with_options(frame.reset_index(named) if named else frame, reading)


def read_stata(content: bytes, reading: Reading) -> pd.DataFrame:
    try:
        frame = pd.read_stata(io.BytesIO(content), order_categoricals=False)
        labelled = list(frame.select_dtypes("category"))
        codes = pd.read_stata(io.BytesIO(content), convert_categoricals=False, columns=labelled)
    except Exception as error:  # pandas raises whatever struct and NumPy do on a damaged file.
        raise DataError(f"The Stata file cannot be read: {error}") from error
    for name in labelled:
        frame[name] = _labels_or_codes(name, frame[name], codes[name], reading)
    return _with_options(frame, reading)


def _labels_or_codes(
    name: Hashable, labels: pd.Series, codes: pd.Series, reading: Reading
) -> pd.Series:
    """Labels on only some values, such as the ends of a scale, do not make numbers categories."""
    declared = reading.missing_in(name)
    missing = labels.isin(declared) | codes.isin(numbers_among(declared))
    labels = labels.mask(missing).cat.remove_unused_categories()
    words = [label for label in labels.cat.categories if isinstance(label, str)]
    if len(words) == len(labels.cat.categories) or reading.is_verbatim(name):
        return labels
    if words:
        shown = listing(f"{codes[labels == word].iloc[0]:.15g}: {word}" for word in words)
        reading.note(
            f"Column {name!r} has labels for only some values, {shown}. All were read as "
            f"numbers: if one means missing, add it to {option('na_values')}."
        )
    return codes.mask(missing)


def _with_options(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    frame = frame.iloc[: max(len(frame) - (reading.footer_rows or 0), 0)].reset_index(drop=True)
    reading.check_names(list(frame.columns))
    for name, column in frame.items():
        if column.dtype.kind == "O" and (declared := reading.missing_in(name)):
            frame[name] = column.mask(column.isin([*declared, *numbers_among(declared)]))
        if reading.is_verbatim(name):
            frame[name] = frame[name].astype("category")
        elif reading.date_format and (dates := _as_dates(name, frame[name], reading)) is not None:
            frame[name] = dates
    return mark_missing_codes(frame, reading).set_axis(pd.RangeIndex(1, len(frame) + 1))


def _as_dates(name: Hashable, column: pd.Series, reading: Reading) -> pd.Series | None:
    cells = column.astype(object)
    if pd.api.types.infer_dtype(cells) != "string":
        return None
    return reading.as_dates(name, cells.mask(cells == ""))  # Stata's missing text is empty.
