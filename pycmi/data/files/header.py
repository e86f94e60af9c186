"""Telling the header from the title above it and the units below it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest
from math import prod
from operator import countOf, eq
from statistics import mode

from pycmi.data.dates import DATE_PATTERN
from pycmi.data.files.numerals import MISSING_NUMBER, read_numeral
from pycmi.data.files.options import Reading, option
from pycmi.data.units import is_common_unit, split_unit
from pycmi.exceptions import DataError

Row = Sequence[str]

_COLUMNS_EXAMINED = 200
_MOST_ROWS_OF_UNITS = 3  # Survey tools write each question, and its code, below the names.
_TOO_RARE = 0.01  # The chance of a row of labels that are all new
# A cell's kind, and that of a column where it is at home. Zero often goes without its unit.
_FITTING = {("number", "number"), ("date", "date"), ("measure", "measure"), ("number", "measure")}


@dataclass(frozen=True)
class Header:
    """The cells that name the columns, and the number of rows before the data."""

    names: list[str]
    rows: int


def find_header(rows: Sequence[Row], reading: Reading, *, aligned: bool) -> Header:
    """Find the header among a file's first rows, whose cells are trimmed."""
    filled = [i for i, row in enumerate(rows) if any(row) and not _is_comment(row)]
    if len(filled) < 2:
        raise DataError("The file holds no table: it needs a header and rows of data.")
    if reading.header_row == 0:
        return Header([f"x{j + 1}" for j in range(max(map(len, rows)))], 0)
    body = _Body(rows, filled)
    if reading.header_row is None:
        top = _guess(rows, filled, body, aligned)
        known, chances = body.known_and_new(top)
        if known >= max(len(chances), 1) and not body.kinds:
            reading.note(
                f"Line {top + 1} ({_quote(rows[top])}) was taken as the header, though its cells "
                f"recur below it. If it is data, set {option('header_row')} to 0."
            )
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
        if not body.is_units(below):
            break
        reading.note(
            f"Line {below + 1} ({_quote(rows[below])}) has only words that the other rows do "
            "not have. It was taken as a row of units or labels, and left out."
        )
        last = below
    return Header(list(rows[top]), last + 1)


def are_headers(whole: int, in_part: int, rows: int) -> bool:
    """Tell whether a row's cells recur seldom and only all together, as where files were joined."""
    return whole == in_part and 0 < 10 * whole < rows


def _is_comment(row: Row) -> bool:
    return row[0].startswith("#") and not any(row[1:])


def _quote(row: Row) -> str:
    return repr(", ".join(filter(None, row))[:50])


class _Body:
    """What ordinary rows look like: which columns hold values, and which labels recur."""

    def __init__(self, rows: Sequence[Row], filled: list[int]) -> None:
        self.rows = rows
        later = [rows[i] for i in filled[len(filled) // 2 :]]
        columns = list(islice(zip_longest(*later, fillvalue=""), _COLUMNS_EXAMINED))
        self.width = sum(map(any, columns))
        self.usual_size = mode(sum(map(bool, row)) for row in later)
        present = [[cell for cell in cells if _is_present(cell)] for cells in columns]
        kinds = [_usual_kind(cells[:20]) for cells in present]
        self.kinds = {j: kind for j, kind in enumerate(kinds) if kind}
        self.labels = {j: Counter(cells) for j, cells in enumerate(present) if not kinds[j]}
        for j, cells in enumerate(columns):
            if len(set(present[j])) == 1 and "" in cells:  # A ticked box repeats its own name.
                self.labels.pop(j, None)

    def values_and_words(self, i: int) -> tuple[int, int]:
        """Count the cells of a row that are, and are not, of their column's kind."""
        cells = [(j, c) for j, c in enumerate(self.rows[i]) if j in self.kinds and _is_present(c)]
        fits = [(_kind(cell), self.kinds[j]) in _FITTING for j, cell in cells]
        return fits.count(True), fits.count(False)

    def known_and_new(self, i: int) -> tuple[int, list[float]]:
        """Count the labels of a row that recur below it, and give each other one's chance."""
        known, chances, below = 0, [], self.rows[i + 1 :]
        alike = sum(any(map(eq, self.rows[i], row)) for row in below)
        if len(self.rows[i]) > 1 and are_headers(below.count(self.rows[i]), alike, len(below)):
            below = []
        for j, cell in enumerate(self.rows[i]):
            if (counts := self.labels.get(j)) and _is_present(cell):
                if any(row[j : j + 1] == [cell] for row in below):
                    known += 1
                else:  # A new label is about as likely as those that were seen once.
                    chances.append((countOf(counts.values(), 1) + 1) / (counts.total() + 1))
        return known, chances

    def may_be_data(self, i: int) -> bool:
        values, words = self.values_and_words(i)
        if self.kinds:
            return values > words or self.is_data(i)
        return not self.is_units(i)

    def is_data(self, i: int) -> bool:
        values, words = self.values_and_words(i)
        if values or words:
            return not words and not _counts_up(self.rows[i])
        known, chances = self.known_and_new(i)
        return known > 2 * sum(chance < 0.5 for chance in chances)

    def is_units(self, i: int) -> bool:
        values, words = self.values_and_words(i)
        known, chances = self.known_and_new(i)
        if values or known or self.rows[i] in self.rows[i + 1 :]:
            return False
        dashes = [
            self.rows[i][j : j + 1] == ["-"] for j, kind in self.kinds.items() if kind == "number"
        ]
        return bool(words or (dashes and all(dashes)) or prod(chances) < _TOO_RARE)


def _is_present(cell: str) -> bool:
    return cell.casefold() not in MISSING_NUMBER


def _kind(cell: str) -> str | None:
    if read_numeral(cell):
        return "number"
    if DATE_PATTERN.fullmatch(cell):
        return "date"
    return "measure" if split_unit(cell) else None


def _usual_kind(cells: Sequence[str]) -> str | None:
    counts = Counter(map(_kind, cells))
    return next((kind for kind, count in counts.items() if 2 * count > len(cells)), None)


def _guess(rows: Sequence[Row], filled: list[int], body: _Body, aligned: bool) -> int:
    """Take the fullest row before the data, or else the first that is as wide as they are."""
    size = {i: sum(map(bool, rows[i])) for i in filled}
    if aligned:  # Blanks cut a title into words, which may outnumber the names.
        wide = [i for i in filled if body.usual_size - size[i] in (0, 1)]
    else:  # The header has no name for a column of row names.
        wide = [i for i in filled if 2 * size[i] + (not rows[i][0]) > body.width] or filled
    first_data = next((i for i in wide if body.may_be_data(i)), wide[-1])
    if before := [i for i in wide if i < first_data]:
        if aligned:
            return next((i for i in reversed(before) if not _are_symbols(rows[i])), before[0])
        return max(before, key=size.__getitem__)
    if body.is_data(first_data):
        raise DataError(
            f"Line {first_data + 1} ({_quote(rows[first_data])}) looks like data, not like column "
            f"names. Set {option('header_row')} to the line of the names, or to 0 to call the "
            "columns x1, x2, ..."
        )
    return first_data


def _are_symbols(row: Row) -> bool:
    """Tell a ruler or a row of units from names, where either could follow a title."""
    symbols = [not cell[0].isalpha() or is_common_unit(cell) for cell in row if cell]
    return 2 * sum(symbols) >= len(symbols)


def _counts_up(row: Row) -> bool:
    """Tell whether numbers are names, such as 0, 1, 2 or a run of years."""
    numbers = [cell for cell in row if read_numeral(cell)]
    if len(numbers) < 2 or not all(cell.isdecimal() and len(cell) < 6 for cell in numbers):
        return False
    return all(int(b) == int(a) + 1 for a, b in pairwise(numbers))
