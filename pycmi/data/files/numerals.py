"""Numbers as people and spreadsheets write them: 1.234,5 or $1,200 or 12% or (1.5)."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

USUAL_MISSING = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", ".", "?", "#N/A"]
MISSING = frozenset(cell.casefold() for cell in [*USUAL_MISSING, "<NA>", "\\N"])
# These stand for a missing number, but among labels each could be a category.
MISSING_NUMBER = MISSING | {
    *("none", "missing", "n.a.", "-", "--", "..", "\N{EN DASH}", "\N{EM DASH}"),
    *("#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
}

_UNIT = r"(?:(?:US|[ACR])?\$|[€£¥₹₩₽%]|USD|EUR|GBP|CHF)"
_DRESSED = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{_UNIT})? ?(?P<open>\()?(?P<inner>[+-]?)(?P<within>{_UNIT})? ?"
    r"(?P<digits>[\d.,' ]*\d[.,]?)(?P<exponent>[eE][+-]?\d+)?"
    rf" ?(?P<after>{_UNIT})?(?(open)\))(?P<last>-?) ?(?P<outside>{_UNIT})?",
    re.ASCII,
)
# Groups of three digits, or of two and then three as in India.
_GROUPED = r"[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"
_DIGITS = {
    mark: re.compile(rf"(?:{_GROUPED.format(re.escape(other))}|\d*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"[+-]?\d*[{mark}]?\d+([eE][+-]?\d+)?", re.ASCII) for mark in ".,"}
_COLUMNS_EXAMINED = 200
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}", "-"),
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    }
)


class Numeral(NamedTuple):
    """A cell's value under a decimal point and under a decimal comma, where it has one."""

    point: float | None
    comma: float | None
    unit: str = ""

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma


def read_numeral(text: str) -> Numeral | None:
    """Return what a trimmed cell may mean as a number, or None for a word."""
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return None  # Normalising would read a footnote mark as one more digit.
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    match = _DRESSED.fullmatch(text.removeprefix("'"))
    if match is None:
        infinite = text.lower().lstrip("+-") in ("inf", "infinity") and text[1] not in "+-"
        return Numeral(float(text), float(text)) if infinite else None
    signs = match["sign"] + (match["open"] or "") + match["inner"] + match["last"]
    point, comma = (_value(match, mark, signs) for mark in ".,")
    if len(signs) > 1 or (point is None and comma is None):
        return None
    unit = match["before"] or match["within"] or match["after"] or match["outside"] or ""
    return Numeral(point, comma, unit)


def likely_mark(rows: Sequence[Sequence[str]], delimiter: str) -> str | None:
    """Return the decimal mark of a file's first rows, unless they leave any doubt."""
    cells = {cell for row in rows for cell in row[:_COLUMNS_EXAMINED]}
    numerals = {cell: numeral for cell in cells if (numeral := read_numeral(cell))}
    point = any(numeral.comma is None for numeral in numerals.values())
    comma = any(numeral.point is None for numeral in numerals.values())
    if point or comma:
        return None if point and comma else "." if point else ","
    return None if delimiter == ";" or any("," in cell for cell in numerals) else "."


def are_plain(cells: Sequence[str], mark: str) -> bool:
    """Tell whether cells are bare numbers, in which the mark is not likely to mean thousands."""
    present = [cell for cell in cells if cell.casefold() not in MISSING]
    return bool(present) and all(map(_PLAIN[mark].fullmatch, present)) and not look_grouped(present)


def look_grouped(cells: Collection[str]) -> bool:
    """Tell 950, 1.200, 3.475 from decimals, which have a mark throughout or drop last zeros."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    return (
        len(marked) < len(cells)
        and any(cell.endswith("0") for cell in marked)
        and all((numeral := read_numeral(cell)) and numeral.ambiguous for cell in marked)
    )


def _value(match: re.Match[str], mark: str, signs: str) -> float | None:
    if not _DIGITS[mark].fullmatch(match["digits"]):
        return None
    digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
    value = float(digits + (match["exponent"] or ""))
    return -value if signs in ("-", "(") else value
