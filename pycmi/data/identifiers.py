"""Columns that label the rows rather than measure them."""

import re

import numpy as np
import pandas as pd

from pycmi.data.cells import Cells, reject_stray_words, without_unit
from pycmi.data.limits import MAX_LEVELS

_IDENTIFIER_WORDS = {"id", "identifier", "key", "rowid", "rownames", "uid", "uuid"}
# Such a name may head a count too, so the column must never repeat a value.
_NUMBERING = re.compile(
    "(case|customer|hh|household|participant|patient|person|record|respondent|serial|subject|user)"
    " ?(id|no|nr|num|number)?|seqn"
)
# Measurements that often run through consecutive whole numbers.
_SEQUENCE_WORDS = {"age", "day", "dose", "hour", "month", "rank", "time", "trend", "week", "year"}
_SERIAL_DAYS = (10_000, 73_000)  # 1927 to 2099, as spreadsheets count days


def why_not_a_predictor(cells: Cells) -> str | None:
    """Say what a column seems to be, if nobody who asks for "all columns" would mean it."""
    if cells.kind in ("dates", "dates as text"):
        return "dates"
    if cells.kind == "numbers":
        if _numbers_are_dates(cells):
            return "dates"
        return "an identifier" if _numbers_identify(cells) else None
    if cells.kind == "ordered" or not has_too_many_labels(cells):
        return None
    if cells.kind == "text" and not _named_as_identifier(cells):
        if without_unit(cells).kind == "numbers":
            return None
        reject_stray_words(cells)
    return "an identifier or free text"


def numbers_groups(cells: Cells) -> bool:
    """Tell whether numbers that recur are named as identifiers, as a patient's is at each visit."""
    values = cells.values[~np.isnan(cells.values)]
    named = cells.kind == "numbers" and "id" in words_of(cells.name)[-1:]
    return named and len(np.unique(values)) > 2 and not np.any(values % 1)


def has_too_many_labels(cells: Cells) -> bool:
    """Tell whether labels recur too seldom to be categories."""
    observed = cells.values[~np.isnan(cells.values)]
    return len(np.unique(observed)) > min(MAX_LEVELS, max(len(observed) / 2, 5))


def _numbers_are_dates(cells: Cells) -> bool:
    """Digits such as 20240301 speak for themselves; a count of days needs a telling name."""
    values = cells.values[~np.isnan(cells.values)]
    if len(values) == 0:
        return False
    low, high = values.min(), values.max()
    if 1900_01_01 <= low < high <= 2099_12_31 and not np.any(values % 1):
        digits = np.unique(values).astype(np.int64).astype(str)
        return not pd.to_datetime(digits, format="%Y%m%d", errors="coerce").hasnans
    words = words_of(cells.name)
    named = "date" in words and "to" not in words  # not "sales to date"
    return bool(named and _SERIAL_DAYS[0] <= low < high <= _SERIAL_DAYS[1])


def _numbers_identify(cells: Cells) -> bool:
    """Distinct whole numbers may be real counts, so ask for an unbroken run or a telling name."""
    values = cells.values[~np.isnan(cells.values)]
    if len(values) < 3 or np.isinf(values).any() or np.any(values != np.floor(values)):
        return False
    if _named_as_identifier(cells):
        return has_too_many_labels(cells)
    if _SEQUENCE_WORDS.intersection(word.removesuffix("s") for word in words_of(cells.name)):
        return False
    rows = len(cells.values)
    unbroken = values.max() == values.min() + (rows - 1)
    numbered = _NUMBERING.fullmatch(" ".join(words_of(cells.name)))
    return bool((unbroken or numbered) and len(np.unique(values)) == rows)


def _named_as_identifier(cells: Cells) -> bool:
    words = words_of(cells.name)
    return words in (["index"], ["unnamed"]) or bool(
        _IDENTIFIER_WORDS.intersection(words[:1] + words[-1:])
    )


def words_of(name: object) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return re.findall(r"[^\W\d_]+", spaced.lower())
