"""Parquet, Stata, SPSS and SAS files, which record the type of each column."""

import base64
import io
import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import pandas as pd
from pandas.io.stata import StataReader

from pycmi.data.cells import VALUE_LABELS
from pycmi.data.files.codes import mark_missing_codes, numbers_among
from pycmi.data.files.options import Reading, option
from pycmi.data.files.source import check_bytes, damage_in
from pycmi.data.limits import MAX_FILE_COLUMNS, check_size
from pycmi.data.names import listing
from pycmi.exceptions import DataError
from pycmi.extras import require

T = TypeVar("T")

PARQUET = re.compile(rb"PAR1[\x00-\x1f]")
STATA = re.compile(rb"<stata_dta>|[\x67-\x73][\x01\x02]\x01|\x66[\x00-\x02]\x01\x00")


class Kind(NamedTuple):
    """A format that pyreadstat reads."""

    package: str
    reader: str
    signature: bytes


_KINDS = (
    Kind("SPSS", "read_sav", rb"\$FL[23]@\(#\)"),
    Kind("SPSS", "read_por", rb".{40}ASCII SPSS PORT FILE"),
    Kind("SAS", "read_xport", rb"HEADER RECORD\*{7}LIB"),
    Kind("SAS", "read_sas7bdat", rb"\x00{12}\xc2\xea\x81\x60"),
)
_SAS_DATA_SET = re.compile(rb"HEADER RECORD\*{7}MEMB")


def read_parquet(content: bytes, reading: Reading) -> pd.DataFrame:
    parquet = require("pyarrow.parquet", "files")
    with damage_in("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about, declared = file.metadata, _declared_categories(file)
        check_size(about.num_rows, about.num_columns, MAX_FILE_COLUMNS)
        check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        coded = [name for name in file.schema_arrow.names if name in declared]
        table = parquet.ParquetFile(io.BytesIO(content), read_dictionary=coded).read()
        table.validate(full=True)
        if len(set(names := table.column_names)) < len(names):
            table = table.rename_columns(reading.distinct(dict(enumerate(names))))
        frame = table.to_pandas()
        for name in frame:
            if str(name) in declared:
                frame[name] = _categories(frame[name], declared[str(name)], reading)
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return _with_options(frame.reset_index(named) if named else frame, reading)


def _declared_categories(file: Any) -> dict[str, bool]:
    """Tell whether each categorical is ordered. pyarrow itself restores only those of text."""
    columns = (file.schema_arrow.pandas_metadata or {}).get("columns", ())
    declared = {
        str(column["name"]): bool(column["metadata"]["ordered"])
        for column in columns
        if column["pandas_type"] == "categorical"
    }
    if stored := (file.metadata.metadata or {}).get(b"ARROW:schema"):
        arrow = require("pyarrow", "files")
        schema = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(stored)))
        declared |= {f.name: f.type.ordered for f in schema if arrow.types.is_dictionary(f.type)}
    return declared


def _categories(column: pd.Series, ordered: bool, reading: Reading) -> pd.Series:
    restored = column.astype("category").cat.as_ordered() if ordered else column.astype("category")
    if ordered and column.dtype != "category" and len(restored.cat.categories) > 2:
        reading.note(
            f"Column {column.name!r} has ordered categories, but Parquet gives their order only "
            f"for text. They were sorted, as {listing(restored.cat.categories.tolist())}: if "
            "that is wrong, save them as text."
        )
    return restored


def read_stata(content: bytes, reading: Reading) -> pd.DataFrame:
    def read(dates: bool) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
        file: Any
        with StataReader(io.BytesIO(content)) as file:
            # pandas would apply the labels itself, but refuses a file in which any recurs.
            frame = file.read(convert_categoricals=False, convert_dates=dates)
            return frame, file._lbllist, file.value_labels()  # noqa: SLF001

    with damage_in("Stata file"):
        frame, used, label_sets = _with_dates_if_possible(read, reading)
    frame.columns = pd.Index(reading.distinct(dict(enumerate(frame.columns))))
    for name, label_set in zip(frame.columns, used, strict=True):
        if label_set in label_sets:
            frame[name] = _labelled(frame[name], label_sets[label_set], reading)
    return _with_options(frame, reading)


def spss_or_sas(content: bytes) -> Kind | None:
    return next((kind for kind in _KINDS if re.match(kind.signature, content, re.DOTALL)), None)


def read_spss_or_sas(content: bytes, kind: Kind, reading: Reading) -> pd.DataFrame:
    """Read a file with its labels. pyreadstat blanks the values that it declares missing."""
    reader = getattr(require("pyreadstat", "files"), kind.reader)
    if kind.reader == "read_xport" and len(_SAS_DATA_SET.findall(content)) > 1:
        raise DataError("The SAS file holds several data sets. Export the one to use by itself.")
    options = {"encoding": reading.encoding} if reading.encoding else {}

    def read(dates: bool, **more: Any) -> Any:
        more |= {"dates_as_pandas_datetime": dates, "disable_datetime_conversion": not dates}
        try:
            return reader(io.BytesIO(content), **options, **more)
        except UnicodeDecodeError:
            if options:
                raise
        reading.note(
            "The file is not UTF-8, and was read as cp1252. If its text looks wrong, give its "
            f"{option('encoding')}."
        )
        options["encoding"] = "cp1252"
        return read(dates, **more)

    with damage_in(f"{kind.package} file"):
        _, about = read(False, metadataonly=True)
        check_size(about.number_rows or 0, about.number_columns, MAX_FILE_COLUMNS)
        frame, about = _with_dates_if_possible(read, reading)
        if times := [name for name in frame if pd.api.types.infer_dtype(frame[name]) == "time"]:
            # As times of day, durations would start again at 24 hours.
            frame[times] = read(False, usecols=times)[0][times]
    for name, column in frame.items():
        if labels := about.variable_value_labels.get(name):
            ordered = about.variable_measure.get(name) == "ordinal"
            frame[name] = _labelled(column, labels, reading, ordered)
    return _with_options(frame, reading)


def _with_dates_if_possible(read: Callable[[bool], T], reading: Reading) -> T:
    """Keep one impossible date, such as a code for missing, from blocking the whole file."""
    try:
        return read(True)
    except (OverflowError, ValueError):
        contents = read(False)
    reading.note("A date is out of range, so all dates were kept as the numbers that are stored.")
    return contents


def _labelled(
    codes: pd.Series, labels: Mapping[Any, str], reading: Reading, ordered: bool = False
) -> pd.Series:
    """Return categories in the order of their codes, if each code has a label.

    Labels on only some numbers, such as the ends of a scale, do not make them categories.
    """
    name, declared = codes.name, reading.missing_in(codes.name)
    blanks = [code for code, label in labels.items() if label in declared]
    codes = codes.mask(codes.isin([*blanks, *declared, *numbers_among(declared), ""]))
    present = sorted(codes.dropna().unique().tolist())
    words = {code: labels[code] for code in present if labels.get(code)}
    if len(words) < len(present) and codes.dtype.kind != "O" and not reading.is_verbatim(name):
        if words:
            shown = listing(f"{_code(code)}: {word}" for code, word in words.items())
            reading.note(
                f"Column {name!r} has labels for only some values, {shown}. All were read as "
                f"numbers: if one means missing, add it to {option('na_values')}."
            )
        return codes
    texts = [words.get(code, _code(code)) for code in present]
    if repeated := [text for text, count in Counter(texts).items() if count > 1]:
        reading.note(
            f"Column {name!r} has the label {listing(repeated)} for more than one value. These "
            "were kept apart, and every label was given its value."
        )
        texts = [f"{_code(code)}: {text}" for code, text in zip(present, texts, strict=True)]
    categories = pd.Index(texts, name=VALUE_LABELS)
    positions = pd.Index(present).get_indexer(pd.Index(codes))
    return pd.Series(pd.Categorical.from_codes(positions, categories, ordered), codes.index)


def _code(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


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
