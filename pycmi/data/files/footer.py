"""Totals and footnotes, which are not observations."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data.files.numerals import MISSING_NUMBER, read_numeral
from pycmi.data.files.options import Reading, option

_TOTAL = r"(grand |sub-? ?)?total[es]?|sum|summe|gesamt|insgesamt|totaal|итого|合计|合計"
_SUMMARY = re.compile(
    rf"({_TOTAL}|mean|average|median|overall|all)\s*(\(.*\))?:?|total\b.*", re.IGNORECASE
)
# These could be names or codes, and count as part of a footer only below a total or a mean.
_STATISTIC = re.compile(r"(n|count|min(imum)?|max(imum)?|s\.?[de]\.?|st[d.].*|variance):?", re.I)
_SUBTOTAL = re.compile(rf"(.* )?({_TOTAL}):?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[#*(©].*|\W+|\w+:.*|(\S+\s+){2,}\S+", re.DOTALL)
_OPENS_A_NOTE = re.compile(r"[#*©]|\w+: ")
_LONGEST_FOOTER = 30
_COLUMNS_ADDED_UP = 20


def without_footer(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Drop the summary rows and notes at the foot. The index holds line numbers."""
    if reading.footer_rows is not None:
        return frame.iloc[: max(len(frame) - reading.footer_rows, 0)]
    rows = len(frame)
    for end in range(len(frame), max(3, len(frame) - _LONGEST_FOOTER), -1):
        cells = _filled(frame.iloc[end - 1])
        if _ends_in_footer(frame.iloc[:end], cells):
            rows = end - 1
        elif not any(map(_STATISTIC.fullmatch, cells.values())):
            break
    if rows < len(frame):
        shown = ", ".join(_filled(frame.iloc[rows]).values())[:50]
        reading.note(
            f"The rows from line {frame.index[rows]} on ({shown!r}) were taken as totals or "
            f"notes, and left out. If they are observations, set {option('footer_rows')} to 0."
        )
    return frame.iloc[:rows]


def note_subtotals(name: str, column: pd.Series, labels: Any, reading: Reading) -> None:
    """Point out totals among the rows, which no rule can safely remove."""
    totals = [label for label in labels[:2000] if len(label) < 60 and _SUBTOTAL.fullmatch(label)]
    if totals and reading.footer_rows is None:
        reading.note(
            f"Column {name!r} holds {totals[0]!r} in line {(column == totals[0]).idxmax()}. Such "
            "rows were kept as observations: delete them if they sum up other rows."
        )


def note_leading_total(frame: pd.DataFrame, reading: Reading) -> None:
    """Point out a first row that adds up the rest, as a country does above its regions."""
    numeric = frame.select_dtypes("number").iloc[::-1, :_COLUMNS_ADDED_UP]
    if reading.footer_rows is None and _last_row_sums(numeric):
        reading.note(
            f"Line {frame.index[0]} holds the sums of the rows below it. It was kept as an "
            "observation: delete it if it is their total."
        )


def _filled(row: pd.Series) -> dict[Any, str]:
    cells = {j: str(cell).strip() for j, cell in row.dropna().items()}
    return {j: cell for j, cell in cells.items() if cell.casefold() not in MISSING_NUMBER}


def _ends_in_footer(frame: pd.DataFrame, cells: dict[Any, str]) -> bool:
    words = {j: cell for j, cell in cells.items() if read_numeral(cell) is None}
    # A label that other rows share is a category, such as a rating of "Average".
    new = [cell for j, cell in words.items() if not _last_recurs(frame[j])]
    if len(new) == len(words) and any(map(_SUMMARY.fullmatch, new)):
        return True
    if len(cells) == len(new) == 1 and frame.shape[1] > 1:
        after_gap = frame.index[-1] - frame.index[-2] > 1
        return bool(after_gap or _FOOTNOTE.fullmatch(new[0]))
    if _is_split_note(frame, cells):
        return True
    numeric = frame[[j for j in cells if j not in words][:_COLUMNS_ADDED_UP]]
    return len(new) == len(words) and (_last_row_sums(numeric) or _last_row_averages(numeric))


def _is_split_note(frame: pd.DataFrame, cells: dict[Any, str]) -> bool:
    """Tell whether the last row is a note that holds the delimiter: Source: survey, 2024."""
    first, last = (_OPENS_A_NOTE.match(str(cell).strip()) for cell in frame.iloc[[0, -1], 0])
    return bool(last and not first and len(cells) < frame.shape[1])


def _last_recurs(column: pd.Series) -> bool:
    cells = column.to_numpy()
    return any(cell == cells[-1] for cell in cells[:-1])


def _last_row_sums(frame: pd.DataFrame) -> bool:
    """Tell whether the last row adds up most columns, whatever it is labelled."""
    misses = 0
    for _, column in frame.items():
        values = _rough_values(column)
        total, parts = values[-1], values[:-1]
        with np.errstate(all="ignore"):
            # Strictly, so that the zeros of a design's centre point are no total.
            adds_up = abs(np.nansum(parts) - total) < 1e-3 * abs(total)
        misses += not (adds_up and np.count_nonzero(np.nan_to_num(parts)) > 5)
        if 2 * misses >= frame.shape[1]:
            return False
    return frame.shape[1] > 0


def _last_row_averages(frame: pd.DataFrame) -> bool:
    """Tell whether the last row holds every column's mean, and is no centre point of a design."""
    novel = False
    for _, column in frame.items():
        values = _rough_values(column)
        last, parts = values[-1], values[:-1][np.isfinite(values[:-1])]
        with np.errstate(all="ignore"):
            if len(parts) <= 5 or not abs(last - parts.mean()) <= 0.02 * parts.std():
                return False
        novel |= last not in parts
    return novel and frame.shape[1] > 1


def _rough_values(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)
    texts = column.astype(str).str.replace(",", ".")
    return pd.to_numeric(texts, errors="coerce").to_numpy(float, na_value=np.nan)
