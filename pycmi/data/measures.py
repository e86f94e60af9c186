"""A column's codes as the numbers or labels that its user knows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.table import Column

_TRUTHS = {"false": 0.0, "true": 1.0, "no": 0.0, "yes": 1.0}


def is_unordered(column: Column) -> bool:
    """Say whether it has three or more levels without an order."""
    return column.scale == "categorical" and len(column.levels) > 2


def level_numbers(column: Column) -> NDArray[np.float64] | None:
    """Return the amounts that the levels stand for, or None if they are only names."""
    if is_unordered(column):
        return None
    try:
        numbers = np.array([float(_TRUTHS.get(level.lower(), level)) for level in column.levels])
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() and (np.diff(numbers) > 0).all() else None


def has_classes(column: Column) -> bool:
    """Say whether it has no mean, being three or more named levels."""
    return len(column.levels) > 2 and level_numbers(column) is None


def amounts(column: Column) -> NDArray[np.float64]:
    """Return the values, with numbered levels as their numbers and named ones as 0, 1, ..."""
    numbers = level_numbers(column) if column.levels else None
    if numbers is None:
        return column.values
    return np.asarray(np.interp(column.values, np.arange(len(numbers)), numbers))


def labelled(column: Column, values: NDArray[np.float64]) -> NDArray[Any]:
    """Turn some of a column's values or codes back into numbers, dates or labels."""
    if column.levels:
        numbers, codes = level_numbers(column), values.astype(np.intp)
        if numbers is None or column.levels[0].lower() in _TRUTHS:
            return np.array(column.levels, dtype=object)[codes]
        values = numbers[codes]
    if column.dated:
        return np.round(values * 86_400_000).astype("datetime64[ms]")
    return values


def spelt(values: Iterable[Any]) -> list[str]:
    """Write what ``labelled`` returns for a reader, with digits enough to show the differences."""
    values = list(values)
    if all(isinstance(value, np.datetime64 | pd.Timestamp) for value in values):
        return [str(pd.Timestamp(value).floor("s")).removesuffix(" 00:00:00") for value in values]
    if not all(isinstance(value, float) for value in values):
        return list(map(str, values))
    size, reach = max(map(abs, values)), max(values) - min(values)
    digits = 3 + (min(int(np.log10(size / reach)), 9) if 0 < reach < size else 0)
    return [f"{v:.0f}" if 10**digits <= abs(v) + 0.5 < 1e15 else f"{v:z.{digits}g}" for v in values]
