"""Telling the header from the title above it and the units below it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pycmi.data.files.numerals import MISSING_NUMBER, read_numeral
from pycmi.data.files.options import Reading, option
from pycmi.exceptions import DataError

Row = Sequence[str]

_COLUMNS_EXAMINED = 200
_MOST_ROWS_OF_UNITS = 3  # Survey tools write each question, and its code, below the names.


@dataclass(frozen=True)
class Header:
    """The cells that name the columns, and the number of rows before the data."""

    names: list[str]
    rows: int


def find_header(rows: Sequence[Row], reading: Reading) -> Header:
    """Find the header among a file's first rows, whose cells are trimmed."""
    filled = [i for i, row in enumerate(rows) if any(row) and not _is_comment(row)]
    if len(filled) < 2:
        raise DataError("The file holds no table: it needs a header and rows of data.")
    if reading.header_row == 0:
        return Header([f"x{j + 1}" for j in range(max(map(len, rows)))], 0)
    body = _Body([rows[i][:_COLUMNS_EXAMINED] for i in filled[len(filled) // 2 :]])
    if reading.header_row is None:
        top = _guess(rows, filled, body)
        if above := [i for i in filled if i < top]:
            reading.note(
                f"Line {top + 1} was taken as the header, and {_quote(rows[above[0]])} as a title "
                f"above it. If that is wrong, set {option('header_row')}."
            )
    else:
        top = reading.header_row - 1
        if top >= len(rows) or not any(rows[top]):
            raise DataError(f"Line {top + 1} is empty, so it cannot be the header.")

    last = top
    for below in [i for i in filled if i > top][:_MOST_ROWS_OF_UNITS]:
        if not body.looks_like_units(rows[below]):
            break
        reading.note(
            f"Line {below + 1} ({_quote(rows[below])}) has only words where the other rows have "
            "numbers. It was taken as a row of units or labels, and left out."
        )
        last = below
    return Header(list(rows[top]), last + 1)


def _is_comment(row: Row) -> bool:
    return row[0].startswith("#") and not any(row[1:])


def _quote(row: Row) -> str:
    return repr(", ".join(filter(None, row))[:50])


class _Body:
    """What ordinary rows look like."""

    def __init__(self, rows: Sequence[Row]) -> None:
        columns = [[row[j] for row in rows if j < len(row)] for j in range(max(map(len, rows)))]
        self.width = sum(map(any, columns))
        self.numeric = [j for j, cells in enumerate(columns) if _mostly_numbers(cells[:20])]
        self.labels = {
            (j, cell)
            for j, cells in enumerate(columns)
            if j not in self.numeric
            for cell in cells
            if cell.casefold() not in MISSING_NUMBER
        }

    def numbers_and_words(self, row: Row) -> tuple[int, int]:
        return _numbers_and_words([row[j] for j in self.numeric if j < len(row)])

    def looks_like_data(self, row: Row) -> bool:
        numbers, words = self.numbers_and_words(row)
        return numbers > words or not self.numeric

    def looks_like_units(self, row: Row) -> bool:
        numbers, words = self.numbers_and_words(row)
        recurs = not self.labels.isdisjoint(enumerate(row))
        dashes = sum(row[j] == "-" for j in self.numeric if j < len(row))
        return numbers == 0 and (words > 0 or 0 < dashes == len(self.numeric)) and not recurs


def _numbers_and_words(cells: Sequence[str]) -> tuple[int, int]:
    kinds = [read_numeral(cell) is None for cell in cells if cell.casefold() not in MISSING_NUMBER]
    return kinds.count(False), kinds.count(True)


def _mostly_numbers(cells: Sequence[str]) -> bool:
    numbers, words = _numbers_and_words(cells)
    return numbers > words


def _guess(rows: Sequence[Row], filled: list[int], body: _Body) -> int:
    """Take the fullest row before the data, or else the first that is as wide as they are."""
    size = {i: sum(map(bool, rows[i])) for i in filled}
    # The header has no name for a column of row names.
    wide = [i for i in filled if 2 * size[i] + (not rows[i][0]) > body.width] or filled
    first_data = next((i for i in wide if body.looks_like_data(rows[i])), wide[-1])
    if before := [i for i in wide if i < first_data]:
        return max(before, key=size.__getitem__)
    top = rows[first_data]
    if body.numeric and not body.numbers_and_words(top)[1] and not _counts_up(top):
        raise DataError(
            f"Line {first_data + 1} ({_quote(top)}) looks like data, not like column names. Set "
            f"{option('header_row')} to the line of the names, or to 0 to call the columns "
            "x1, x2, ..."
        )
    return first_data


def _counts_up(row: Row) -> bool:
    """Tell whether numbers are names, such as 0, 1, 2 or a run of years."""
    numbers = [cell for cell in row if read_numeral(cell)]
    if len(numbers) < 2 or not all(cell.isdecimal() and len(cell) < 6 for cell in numbers):
        return False
    return all(int(b) == int(a) + 1 for a, b in pairwise(numbers))
