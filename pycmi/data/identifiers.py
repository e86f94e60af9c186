"""Columns that label the rows rather than measure them."""

import re

import numpy as np

from pycmi.data.cells import Cells, reject_stray_words
from pycmi.data.limits import MAX_LEVELS

_IDENTIFIER_WORDS = {"id", "identifier", "key", "rowid", "rownames", "uid", "uuid"}
# Such a name may head a count too, so the column must never repeat a value.
_NUMBERING = re.compile(
    "(case|customer|hh|household|participant|patient|person|record|respondent|serial|subject|user)"
    " ?(id|no|nr|num|number)?|seqn"
)
# Measurements that often run through consecutive whole numbers.
_SEQUENCE_WORDS = {"age", "day", "dose", "hour", "month", "rank", "time", "trend", "week", "year"}


def why_not_a_predictor(cells: Cells) -> str | None:
    """Say what a column seems to be, if nobody who asks for "all columns" would mean it."""
    if cells.kind in ("dates", "dates as text"):
        return "dates"
    if cells.kind == "numbers":
        return "an identifier" if _numbers_identify(cells) else None
    if cells.kind == "ordered" or not has_too_many_labels(cells):
        return None
    if cells.kind == "text" and not _named_as_identifier(cells):
        reject_stray_words(cells)
    return "an identifier or free text"


def numbers_groups(cells: Cells) -> bool:
    """Tell whether numbers that recur are named as identifiers, as a patient's is at each visit."""
    values = cells.values[~np.isnan(cells.values)]
    named = cells.kind == "numbers" and "id" in _words(cells)[-1:]
    return named and len(np.unique(values)) > 2 and not np.any(values % 1)


def has_too_many_labels(cells: Cells) -> bool:
    """Tell whether labels recur too seldom to be categories."""
    observed = cells.values[~np.isnan(cells.values)]
    return len(np.unique(observed)) > min(MAX_LEVELS, max(len(observed) / 2, 5))


def _numbers_identify(cells: Cells) -> bool:
    """Distinct whole numbers may be real counts, so ask for an unbroken run or a telling name."""
    values = cells.values[~np.isnan(cells.values)]
    if len(values) < 3 or np.isinf(values).any() or np.any(values != np.floor(values)):
        return False
    if _named_as_identifier(cells):
        return has_too_many_labels(cells)
    if _SEQUENCE_WORDS.intersection(word.removesuffix("s") for word in _words(cells)):
        return False
    rows = len(cells.values)
    unbroken = values.max() == values.min() + (rows - 1)
    numbered = _NUMBERING.fullmatch(" ".join(_words(cells)))
    return bool((unbroken or numbered) and len(np.unique(values)) == rows)


def _named_as_identifier(cells: Cells) -> bool:
    words = _words(cells)
    return words in (["index"], ["unnamed"]) or bool(
        _IDENTIFIER_WORDS.intersection(words[:1] + words[-1:])
    )


def _words(cells: Cells) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(cells.name))
    return re.findall(r"[^\W\d_]+", spaced.lower())
