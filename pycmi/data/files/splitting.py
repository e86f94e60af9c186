"""Splitting text into rows and cells, and checking that the cells line up."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import numpy as np
import pandas as pd

from pycmi.data.files.options import Reading, option
from pycmi.exceptions import DataError

BLANKS = " "  # As a delimiter, any run of spaces and tabs.

_QUOTE_ADVICE = f"Check its quotation marks, and the {option('delimiter')}."
_SAMPLE_ROWS = 120
_SAMPLE_BYTES = 500_000
_BLOCK = 1 << 18


def first_rows(text: bytes, delimiter: str, extra: int = 0) -> list[list[str]]:
    """Split a sample of rows, fewer if they are very long."""
    count = min(_SAMPLE_ROWS, max(15, text.count(b"\n", 0, _SAMPLE_BYTES) + 1))
    return list(islice(_records(text, delimiter), count + extra))


def _records(text: bytes, delimiter: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def end_of_rows(text: bytes, delimiter: str, count: int) -> int:
    """Return the position at which the first rows end, however many lines they take."""
    lines = io.BytesIO(text)
    rows = csv.reader(map(bytes.decode, lines), delimiter=delimiter, skipinitialspace=True)
    deque(islice(rows, count), maxlen=0)
    return lines.tell()


def quotes_matter(text: bytes, delimiter: str) -> bool:
    """Tell whether any quotation mark is unpaired, or hides a delimiter or the end of a line."""
    return b'"' in re.sub(rb'"[^"\n%b]*"' % re.escape(delimiter.encode()), b"", text)


@contextmanager
def splitting_cells() -> Iterator[None]:
    """Let a cell be of any length, and report either parser's failure in the same way."""
    usual = csv.field_size_limit(2**31 - 1)
    try:
        yield
    except (csv.Error, pd.errors.ParserError) as error:
        cause = str(error).removeprefix("Error tokenizing data. C error: ").strip()
        raise DataError(f"The file cannot be split into cells: {cause}. {_QUOTE_ADVICE}") from None
    finally:
        csv.field_size_limit(usual)


def check_row_lengths(
    text: bytes, delimiter: str, frame: pd.DataFrame, names: list[str], reading: Reading
) -> None:
    """Catch cells that may have slipped into the wrong column, which pandas lets pass."""
    if frame.empty:
        raise DataError("The file has a header but no rows of data.")
    surplus = frame.iloc[:, len(names) :].notna().any(axis=1)
    if surplus.any():
        raise DataError(
            f"Line {surplus.idxmax()} has more cells than the {len(names)} of the header. A cell "
            f"that contains {delimiter!r} needs quotes around it. {_QUOTE_ADVICE}"
        )
    needed = max((j + 1 for j, name in enumerate(names) if name), default=1)
    suspects = frame.index[frame[needed - 1].isna()]
    if suspects.empty or _is_rectangle(text, delimiter, frame.shape[1]):
        return
    numbered = enumerate(_records(text, delimiter), start=1)
    short = [line for line, row in numbered if len(row) < needed and line in suspects]
    if short:
        reading.note(
            f"{len(short):,} of the rows have fewer cells than the header, the first in line "
            f"{short[0]}. Their last cells were taken as missing: check that no cell was lost "
            "in the middle, and that the file is not cut short."
        )


def _is_rectangle(text: bytes, delimiter: str, width: int) -> bool:
    """Count marks outside quotes, which settles it for a clean file much faster than parsing."""
    characters = np.frombuffer(text, np.uint8)
    marks, lines, quotes = 0, int(not text.endswith(b"\n")), 0
    for start in range(0, len(characters), _BLOCK):
        block = characters[start : start + _BLOCK]
        stretches = np.diff(np.flatnonzero(block == ord('"')), prepend=0, append=len(block))
        outside = np.repeat((quotes + np.arange(len(stretches))) % 2 == 0, stretches)
        quotes += len(stretches) - 1
        marks += int(np.count_nonzero(outside & (block == ord(delimiter))))
        lines += int(np.count_nonzero(outside & (block == ord("\n"))))
    return marks == lines * (width - 1)
