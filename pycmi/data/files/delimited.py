"""Delimited text as named columns, of numbers where that is plain and otherwise of text."""

import io
import re
import unicodedata
import warnings
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data.files.codes import note_category_codes
from pycmi.data.files.columns import convert_columns
from pycmi.data.files.delimiters import find_delimiter, with_spaces
from pycmi.data.files.footer import note_leading_total, without_footer
from pycmi.data.files.header import Header, Row, are_headers, find_header
from pycmi.data.files.numerals import USUAL_MISSING, are_plain, likely_mark, read_numeral
from pycmi.data.files.options import Reading
from pycmi.data.files.splitting import (
    BLANKS,
    check_row_lengths,
    end_of_rows,
    first_rows,
    quotes_matter,
    splitting_cells,
)
from pycmi.data.limits import MAX_FILE_COLUMNS, check_size
from pycmi.data.names import listing

_DECLARATION = re.compile(rb'"?sep=([\t -~])"?[,;\t ]*(?=\r?\n)', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
# Before version 3.1, pandas could miss the last digit, which is enough to change a chain.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_delimited(
    text: bytes, reading: Reading, delimiter: str | None = None, file: Path | None = None
) -> pd.DataFrame:
    """Parse UTF-8 text. The index of the result holds line numbers.

    Name the file if it holds exactly this text: pandas reads a named file on every core.
    """
    if declared := _DECLARATION.match(text):
        delimiter, text, file = declared[1].decode(), text[declared.end() :], None
    with splitting_cells():
        delimiter = delimiter or reading.delimiter or find_delimiter(text)
        if delimiter == BLANKS and (spaced := with_spaces(text)) != text:
            text, file = spaced, None
        rows = first_rows(text, delimiter, extra=reading.header_row or 0)
        sample = [[cell.strip() for cell in row] for row in rows]
        check_size(text.count(b"\n") - 1, max(map(len, sample), default=0), MAX_FILE_COLUMNS)
        header = find_header(sample, reading, aligned=delimiter == BLANKS)
        names = _names(header, sample[header.rows :], delimiter, reading)
        mark = reading.decimal or likely_mark(sample[header.rows :], delimiter)
        plain = _plain_columns(names, sample[header.rows :], mark, reading)
        start = end_of_rows(text, delimiter, header.rows)
        # pandas can skip the rows of a named file, but counts them wrongly if quotes matter.
        source = file if file and not quotes_matter(text[:start], delimiter) else text[start:]
        frame = _parse(source, delimiter, header.rows, plain, mark or ".")
        frame = _without_further_headers(_without_empty_rows(frame), header.names, reading)
        frame = without_footer(frame, reading)
        check_row_lengths(text, delimiter, frame, names, reading)
    frame = convert_columns(_named_columns(frame, names, reading), delimiter, mark, reading)
    note_leading_total(frame, reading)
    numeric = {name for name, dtype in frame.dtypes.items() if dtype.kind in "iuf"}
    for name, *cells in zip_longest(names, *sample[header.rows :], fillvalue=""):
        if name in numeric:
            note_category_codes(name, cells, reading)
    return frame


def _names(header: Header, body: Sequence[Row], delimiter: str, reading: Reading) -> list[str]:
    names = [
        " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())
        for name in header.names
    ]
    names = ["" if re.fullmatch(r"Unnamed: \d+(\.\d+)?", name) else name for name in names]
    # R's write.table gives the row names no cell in the header.
    rows = [row for row in body if any(row)]
    longer = all(len(row) == len(names) + 1 for row in rows) and any(row[-1] for row in rows)
    first = [row[0] for row in rows]
    if (
        longer
        and len(set(first)) == len(first)
        and (delimiter == BLANKS or _could_be_row_names(first))
    ):
        if first != [str(i + 1) for i in range(len(first))]:
            reading.note(
                "The header is one name short, so the first column was taken as row names."
            )
        return ["", *names]
    return names


def _could_be_row_names(cells: Sequence[str]) -> bool:
    return all(cell.isdecimal() for cell in cells) or not any(map(read_numeral, cells))


def _plain_columns(
    names: list[str], body: Sequence[Row], mark: str | None, reading: Reading
) -> list[bool]:
    """Tell for each column whether it starts as numbers that pandas cannot misread."""
    plain = [False] * max([len(names), *map(len, body)])
    for j, name in enumerate(names):
        if mark and not reading.is_verbatim(name):
            plain[j] = are_plain([row[j] for row in body if j < len(row)], mark)
    return plain


def _parse(
    text: bytes | Path, delimiter: str, skip: int, plain: list[bool], mark: str
) -> pd.DataFrame:
    """Let pandas convert the plain columns, and keep the rest as text."""
    columns = range(len(plain))
    options: dict[str, Any] = {
        "compression": None,
        "sep": delimiter,
        "decimal": mark,
        "header": None,
        "names": columns,
        "skiprows": skip,
        "skip_blank_lines": False,
        "skipinitialspace": True,
        "dtype": {j: object for j in columns if not plain[j]},
        "keep_default_na": False,
        "na_values": {j: USUAL_MISSING if plain[j] else [""] for j in columns},
    }
    # Empty lines stand for those that were cut off, so that pandas' errors name the right line.
    source = io.BytesIO(b"\n" * skip + text) if isinstance(text, bytes) else text
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        frame: pd.DataFrame = pd.read_csv(source, **options, **_EXACT_FLOATS)
    numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
    if numeric != plain:  # A word turned up further down.
        return _parse(text, delimiter, skip, numeric, mark)
    return frame.set_axis(pd.RangeIndex(skip + 1, skip + 1 + len(frame), name="line"))


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    empty = frame.index
    for j in np.argsort([dtype.kind == "O" for dtype in frame.dtypes], kind="stable"):
        cells = frame[j] if len(empty) == len(frame) else frame[j][empty]
        blank = cells.isna()
        if cells.dtype.kind == "O":
            blank |= cells.isin([cell for cell in cells.unique() if not str(cell).strip()])
        empty = empty[blank.to_numpy()]
        if empty.empty:
            return frame
    return frame.drop(index=empty)


def _without_further_headers(
    frame: pd.DataFrame, names: list[str], reading: Reading
) -> pd.DataFrame:
    if sum(map(bool, names)) < 2 or any(dtype.kind != "O" for dtype in frame.dtypes[: len(names)]):
        return frame
    matches = pd.DataFrame({j: frame[j] == name for j, name in enumerate(names) if name})
    repeats = matches.all(axis=1)
    if not are_headers(int(repeats.sum()), int(matches.any(axis=1).sum()), len(frame)):
        return frame
    reading.note(f"The header recurs, first in line {repeats.idxmax()}. Such rows were left out.")
    return frame[~repeats]


def _named_columns(frame: pd.DataFrame, names: list[str], reading: Reading) -> pd.DataFrame:
    """Leave out empty columns and row names in silence, and other unnamed ones aloud."""
    unnamed = [j for j, name in enumerate(names) if not name and frame[j].notna().any()]
    first_named = next((j for j, name in enumerate(names) if name), len(names))
    lost = [
        j + 1 for j in unnamed if j > first_named or not _could_be_row_names(_first_cells(frame[j]))
    ]
    if lost:
        reading.note(f"Left out for want of a name in the header: column {listing(lost)}.")
    kept = {j: name for j, name in enumerate(names) if name}
    return frame.drop(columns=[j for j in range(frame.shape[1]) if j not in kept]).set_axis(
        reading.distinct(kept), axis=1
    )


def _first_cells(column: pd.Series) -> list[str]:
    return [str(cell).strip().removesuffix(".0") for cell in column.dropna()[:100]]
