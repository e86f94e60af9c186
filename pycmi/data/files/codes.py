"""Numbers that may be codes: for a missing value, or for a category."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.files.numerals import Numeral, read_numeral
from pycmi.data.files.options import Reading, option
from pycmi.data.names import listing
from pycmi.data.units import MANY_NUMBERS

Values = NDArray[np.float64]
Counts = NDArray[np.intp]

# As surveys write them: 98, 997, 77, 888, 999.9, -666666666.
_CODE_DIGITS = re.compile(r"9+[5-9]|([5-9])\1+|([1-9])\2{3,}")
_NINES = re.compile(r"-?99[9.]*")
_PADDED = re.compile(r"0\d+\.?\d+")
_MOST_CODES = 9
_RECURRING = 3


def mark_missing_codes(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Blank the numbers that were declared missing, and point out the usual undeclared ones."""
    for name, column in frame.items():
        if column.dtype.kind not in "iuf":
            continue
        if declared := numbers_among(reading.missing_in(name)):
            _note_real_values(name, np.asarray(column, dtype=float), declared, reading)
            frame[name] = column = column.mask(column.isin(declared))
        values = np.asarray(column, dtype=float)
        distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        low, high = (_likely_codes(distinct[::step], counts[::step]) for step in (1, -1))
        if codes := sorted({*low, *high}):
            shown = listing(code if code % 1 else int(code) for code in codes)
            reading.note(
                f"Column {name!r} holds {shown}, apart from its other values. Such numbers were "
                f"kept: if they mean missing, add them to {option('na_values')}."
            )
    return frame


def numbers_among(cells: Sequence[str]) -> list[float]:
    return [n.point for n in map(read_numeral, cells) if n and n.point is not None]


def note_category_codes(name: str, cells: Sequence[str], reading: Reading) -> None:
    """Point out, in a column's first cells, numbers that lose something when read as such."""
    spellings: dict[Numeral, list[str]] = {}
    for cell, count in Counter(cells).items():
        if count > 1 and (numeral := read_numeral(cell)):
            spellings.setdefault(numeral, []).append(cell)
    doubts = [found for numeral, found in spellings.items() if len(found) > 1 and numeral.point]
    if spellings:  # Padded numbers that never recur are identifiers, and can pass.
        doubts += [[cell] for cell in cells if _PADDED.fullmatch(cell)]
    if doubts:
        reading.note(
            f"Column {name!r} holds {listing(doubts[0])}, and was read as numbers. If these are "
            f"codes, name the column in {option('verbatim')}."
        )


def _note_real_values(
    name: Hashable, values: Values, declared: list[float], reading: Reading
) -> None:
    """A code that was declared for every column can be a true value in some."""
    others = values[np.isfinite(values) & ~np.isin(values, declared)]
    if not len(others):
        return
    margin = 0.1 * others.max() - 0.1 * others.min()
    for code in numbers_among(reading.na_values):
        count = np.count_nonzero(values == code)
        if count and others.min() - margin <= code <= others.max() + margin:
            reading.note(
                f"Column {name!r} holds {_text(code)} in {count:,} of its rows, close to its other "
                f"values. It was read as missing: if it is real there, give {option('na_values')} "
                "for single columns, as a dict or as COL=CELL."
            )


def _likely_codes(distinct: Values, counts: Counts) -> list[float]:
    """Return the first of some sorted values, if they look like codes and stand apart."""
    if len(distinct) < 2 or (counts[:_MOST_CODES].max() < 2 and not _is_long_code(distinct[0])):
        return []  # Most measurements end here.
    for size in range(min(_MOST_CODES, len(distinct) - 1), 0, -1):
        codes, others, rows = distinct[:size], distinct[size:], counts[:size]
        if _far_out(codes, others, rows.sum()) or _beside_a_scale(codes, others, rows.sum()):
            return [float(code) for code in codes]
        if rows[-1] > 1 and _stand_apart(codes, others, rows):
            return [float(code) for code in codes[rows > 1]]
    return []


def _far_out(codes: Values, others: Values, rows: int) -> bool:
    """A single row at 77 is as likely to be the tail of a skewed column, but not one at 999."""
    telling = rows > 1 or _NINES.fullmatch(_text(codes[0]))
    return bool(telling and all(map(_is_long_code, codes)) and others[0] / codes[-1] < 0.5)


@np.errstate(over="ignore", invalid="ignore")
def _stand_apart(codes: Values, others: Values, rows: Counts) -> bool:
    """Tell whether a gap is too wide for a tail, whatever the digits of the values beyond it."""
    gap, span = abs(codes[-1] - others[0]), abs(others[0] - others[-1])
    below_zero = codes[-1] < 0 <= others[0]  # There a smaller gap is as telling.
    if len(others) <= MANY_NUMBERS:  # Chosen levels, such as doses, may lie far apart.
        is_scale = np.all(np.abs(np.diff(others)) == 1)
        spans = 2 if below_zero else 3 if is_scale else 20
        return bool(len(codes) <= len(others) > 1 and gap > max(spans * span, 10))
    if len(codes) > 3 or rows.min() < _RECURRING:
        return bool(gap > 2 * span)
    middle = abs(others[len(others) // 4] - others[3 * len(others) // 4])
    return bool(gap > max(middle * (0.5 if below_zero else 1.25), 1.5 * abs(others[0] - others[3])))


def _beside_a_scale(codes: Values, others: Values, rows: int) -> bool:
    """Spot 8 and 9 above a scale of 1 to 5, and -9 to -1 below values that are never negative."""
    if rows < 3 or len(others) < 2 or abs(codes[-1] - others[0]) < 2:
        return False
    if codes[0] > 0:
        is_scale = others[-1] in (0, 1) and others[0] <= 5 and np.all(np.diff(others) == -1)
        return bool(is_scale and codes[0] != 7 and all(map(_is_short_code, codes)))
    mirrored = np.array_equal(-codes, others[::-1])
    are_codes = all(code < 0 and (_is_short_code(code) or _is_long_code(code)) for code in codes)
    return bool(are_codes and others[0] >= 0 and not mirrored)


def _is_long_code(value: float) -> bool:
    return abs(value) > 10 and bool(_CODE_DIGITS.fullmatch(re.sub(r"[-.]", "", _text(value))))


def _is_short_code(value: float) -> bool:
    return value in (7, 8, 9, *range(-9, 0))


def _text(value: float) -> str:
    return f"{value:.15g}"
