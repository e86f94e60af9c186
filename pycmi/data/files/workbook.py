"""A sheet of a workbook as delimited text, so that both are read by the same rules."""

import csv
import datetime
import io
import re
import zipfile
from typing import Any

import pandas as pd

from pycmi.data.files.options import Reading, option
from pycmi.data.files.source import damage_in
from pycmi.data.limits import MAX_FILE_COLUMNS, check_size
from pycmi.data.names import listing, locate_loosely
from pycmi.exceptions import DataError
from pycmi.extras import require

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_FILLED_CELL = re.compile(rb' r="([A-Za-z]+)(\d+)"[^>]*+(?<!/)><(?!/)')
_MOST_EMPTY_CELLS = 20_000_000


def sheet_as_text(content: bytes, reading: Reading) -> bytes:
    """Return the chosen sheet, or the largest, as tab-separated UTF-8."""
    calamine = require("python_calamine", "files")
    with damage_in("workbook"):
        _check_extents(content)
        sheet = _choose(calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)), reading)
        rows = [] if sheet is None else _unmerged_rows(sheet, reading)
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _check_extents(content: bytes) -> None:
    """Refuse a sheet with a far-flung value, as the whole rectangle would be held in memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            # The extent that a sheet declares may be wrong, and counts cells with only a format.
            letters, rows, filled = set(), set(), 0
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                letters.add(cell[1])
                rows.add(cell[2])
                filled += 1
            width, height = (
                max(map(_column_number, letters), default=0),
                max(map(int, rows), default=0),
            )
            if width * height - filled > _MOST_EMPTY_CELLS:
                raise DataError(
                    f"A sheet has values as far as row {height:,} and column {width:,}, with "
                    f"{width * height - filled:,} empty cells; the limit is {_MOST_EMPTY_CELLS:,}. "
                    "Delete what lies outside the table."
                )
            check_size(height, width, MAX_FILE_COLUMNS)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters.upper())))


def _choose(book: Any, reading: Reading) -> Any:
    names = book.sheet_names
    if reading.sheet is not None:
        return book.get_sheet_by_index(locate_loosely(reading.sheet, names, "sheet"))
    visible = [s.name for s in book.sheets_metadata if str(s.visible).endswith(".Visible")]
    sheets = {name: book.get_sheet_by_name(name) for name in visible}
    sizes = {name: sheet.height * sheet.width for name, sheet in sheets.items() if sheet.height}
    if not sizes:
        return None
    largest = max(sizes, key=sizes.__getitem__)
    if others := [name for name in sizes if name != largest]:
        reading.note(
            f"Only the largest sheet, {largest!r}, was read. For {listing(others)}, set "
            f"{option('sheet')}."
        )
    return sheets[largest]


def _unmerged_rows(sheet: Any, reading: Reading) -> list[list[Any]]:
    """Give a cell that is merged down a column to each of its rows. Wider ones are titles."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    filled = []
    for (top, j), (bottom, right) in sheet.merged_cell_ranges or ():
        if (
            j == right
            and top < min(bottom, len(rows))
            and j < len(rows[top])
            and rows[top][j] != ""
        ):
            filled.append((top, bottom, rows[top][j]))
            for row in rows[top + 1 : bottom + 1]:
                row[j] = rows[top][j]
    if filled:
        top, bottom, cell = filled[0]
        reading.note(
            f"Merged cells, such as {cell!r:.40} in lines {top + 1} to {bottom + 1}, were read as "
            "the same value in each of their rows."
        )
    return rows


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.time | datetime.timedelta):
        cell = pd.Timedelta(
            cell if isinstance(cell, datetime.timedelta) else str(cell)
        ).total_seconds()
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A fourth decimal shows that the point does not mark thousands.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
