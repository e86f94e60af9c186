"""A sheet of a workbook as delimited text, so that both are read by the same rules."""

import csv
import datetime
import io
import re
import zipfile
from typing import Any

import pandas as pd

from pycmi.data.files.options import Reading, option
from pycmi.data.limits import MAX_FILE_COLUMNS, check_size
from pycmi.data.names import listing, locate_loosely
from pycmi.exceptions import DataError
from pycmi.extras import require

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_EXTENT = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


def sheet_as_text(content: bytes, reading: Reading) -> bytes:
    """Return the chosen sheet, or the largest, as tab-separated UTF-8."""
    calamine = require("python_calamine", "files")
    try:
        _check_extents(content)
        sheet = _choose(calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)), reading)
        rows = [] if sheet is None else _unmerged_rows(sheet, reading)
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise DataError(f"The workbook is damaged or locked: {error}") from error
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _check_extents(content: bytes) -> None:
    """Refuse a sheet with a far-flung cell, as the whole rectangle would be held in memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                if extent := _EXTENT.search(member.read(4096)):
                    columns = sum((c - 64) * 26**k for k, c in enumerate(reversed(extent[1])))
                    check_size(int(extent[2]), columns, MAX_FILE_COLUMNS)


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
