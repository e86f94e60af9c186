"""Finding columns by name, and naming columns and rows in messages."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from difflib import get_close_matches
from unicodedata import normalize

import pandas as pd

from pycmi.exceptions import DataError

_MOST_LISTED = 12
# NFKC would fold these too, but would also make 10² into 102.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


def locate(name: Hashable, names: Sequence[Hashable], kind: str = "column") -> int:
    """Return the position of a name, or raise a DataError that suggests the nearest one.

    An integer name also answers to its text, which is all that R and formulas can give.
    """
    texts = [str(each) for each in names]
    if str(name) in texts:
        return texts.index(str(name))
    by_folded = {text.casefold(): each for text, each in zip(texts, names, strict=True)}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    raise DataError(f"There is no {kind} {name!r}. {hint}Choose from {listing(names)}.")


def locate_loosely(name: str, names: Sequence[Hashable], kind: str = "column") -> int:
    """Locate a name that was typed, in any case or spacing as long as only one name fits."""
    typed, *known = map(loosely, (name, *names))
    fitting = [j for j, each in enumerate(known) if each == typed]
    return fitting[0] if len(fitting) == 1 else locate(name, names, kind)


def loosely(name: Hashable) -> str:
    """Return what is left of a name without its case, spaces and underscores."""
    return re.sub("[ _]", "", folded(name))


def folded(text: object) -> str:
    """Return text without its differences of case, spacing, width and Unicode form."""
    return " ".join(normalize("NFC", str(text)).translate(_FULL_WIDTH).casefold().split())


def require_distinct(names: Iterable[Hashable]) -> None:
    """Raise a DataError if two names read the same."""
    repeated = [text for text, count in Counter(map(str, names)).items() if count > 1]
    if repeated:
        raise DataError(
            f"More than one column is named {listing(repeated)}. Give each its own name."
        )


def listing(names: Iterable[Hashable]) -> str:
    """Quote names as a phrase: 'a', 'b' and 'c'."""
    quoted = [repr(name) for name in names]
    if len(quoted) > _MOST_LISTED:
        quoted[_MOST_LISTED - 1 :] = [f"{len(quoted) - _MOST_LISTED + 1} more"]
    if len(quoted) < 2:
        return "".join(quoted) or "nothing"
    return f"{', '.join(quoted[:-1])} and {quoted[-1]}"


def row_name(index: pd.Index, position: int) -> str:
    """Name a row so that its owner can find it: by label, and by place if the index is named."""
    if index.name is None:
        return f"row {index[position]}"
    return f"row {position + 1} ({index.name} {index[position]})"
