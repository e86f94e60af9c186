"""Inferring a column's scale, and holding it to a declared one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pycmi.data.cells import Cells, reject_stray_words, without_unit
from pycmi.data.dates import parse_dates
from pycmi.data.identifiers import has_too_many_labels
from pycmi.data.limits import MAX_LEVELS
from pycmi.data.rounding import tie_rounding_errors
from pycmi.data.table import Column, Scale
from pycmi.exceptions import DataError

_CODED = ("binary", "ordinal", "categorical")
_FEW_VALUES = 10
_LARGEST_EXACT_INTEGER = 2**53


def checked(cells: Cells, scale: Scale | None) -> Cells:
    """Return cells that fit their declared scale, if any, or name the first that does not."""
    if cells.kind == "dates as text" and scale not in ("binary", "categorical"):
        days, notes = parse_dates(cells.name, cells.labels)
        cells = replace(cells, kind="dates", values=cells.spread(days), labels=(), notes=notes)
    if scale != "categorical":
        cells = without_unit(cells)
    if cells.labels and scale is not None and scale not in _CODED:
        cells = _labels_as_numbers(cells, scale)
    if cells.labels:
        _check_labels(cells, scale)
        return cells
    cells = replace(cells, values=tie_rounding_errors(cells.values))
    _check_numbers(cells, scale)
    return cells


def varies(cells: Cells) -> bool:
    """Tell whether a column has two different values."""
    return bool(np.nanmax(cells.values, initial=-np.inf) > np.nanmin(cells.values, initial=np.inf))


def make_column(cells: Cells, scale: Scale | None) -> Column:
    """Encode checked cells on a scale, which is inferred if it is None."""
    values = cells.values
    present = ~np.isnan(values)
    distinct = np.unique(values[present])
    scale = scale or _infer(cells, distinct, int(present.sum()))
    levels: tuple[str, ...] = ()
    if scale in _CODED:
        _check_levels(cells, scale, len(distinct))
        levels = tuple(_label(cells, value) for value in distinct)
        values = np.where(present, np.searchsorted(distinct, values), np.nan)
    values.flags.writeable = False
    return Column(cells.name, scale, values, levels, cells.kind == "dates")


def _infer(cells: Cells, distinct: NDArray[np.float64], observed: int) -> Scale:
    """Never infer positive or percent: a shift or a change of units would change the model."""
    if len(distinct) == 2:
        return "binary"
    if cells.labels:
        return "ordinal" if cells.kind == "ordered" else "categorical"
    if cells.kind == "numbers" and _are_counts(distinct):
        return "count"
    return "ordinal" if len(distinct) <= min(_FEW_VALUES, observed / 2) else "continuous"


def _are_counts(distinct: NDArray[np.float64]) -> bool:
    if (
        distinct[0] < 0
        or distinct[-1] > _LARGEST_EXACT_INTEGER
        or np.any(distinct != np.floor(distinct))
    ):
        return False
    # Multiples of a common factor are a rounded measurement in small units.
    return bool(np.gcd.reduce(distinct.astype(np.int64)) == 1)


def _label(cells: Cells, value: float) -> str:
    return cells.labels[int(value)] if cells.labels else str(value + 0.0).removesuffix(".0")


def _labels_as_numbers(cells: Cells, scale: Scale) -> Cells:
    numbers = cells.spread([_number_or_nan(label) for label in cells.labels])
    words = np.isnan(numbers) & ~np.isnan(cells.values)
    if words.any():
        raise DataError(
            f"Column {cells.name!r} has the scale {scale!r}, which takes numbers, but holds "
            f"{cells.first(words)}. Correct that cell, or declare another scale."
        )
    return replace(cells, kind="numbers", values=numbers, labels=())


def _number_or_nan(label: str) -> float:
    try:
        return float(label)
    except ValueError:
        return np.nan


def _check_labels(cells: Cells, scale: Scale | None) -> None:
    if cells.kind == "text" and scale != "categorical":
        reject_stray_words(cells)
    if scale is None and cells.kind != "ordered" and has_too_many_labels(cells):
        raise DataError(
            f"Column {cells.name!r} has too many different labels for its rows, like an "
            "identifier or free text. Leave it out, group its labels, or give it the scale "
            f"'categorical' if it has at most {MAX_LEVELS} true categories."
        )


def _check_numbers(cells: Cells, scale: Scale | None) -> None:
    values = cells.values
    if np.isinf(values).any():
        raise DataError(
            f"Column {cells.name!r} holds {cells.first(np.isinf(values))}. Values must be "
            "finite: correct it, or mark it as missing."
        )
    if scale == "positive":
        outside, allowed = values <= 0, "numbers above 0"
    elif scale == "percent":
        outside, allowed = (values < 0) | (values > 100), "numbers from 0 to 100"
    elif scale == "count":
        outside = (values < 0) | (values > np.floor(values)) | (values > _LARGEST_EXACT_INTEGER)
        allowed = "whole numbers from 0 to 2**53"
    else:
        return
    if outside.any():
        raise DataError(
            f"Column {cells.name!r} has the scale {scale!r}, which takes {allowed}, but holds "
            f"{cells.first(outside)}. Correct that value, or declare another scale."
        )


def _check_levels(cells: Cells, scale: Scale, count: int) -> None:
    if scale == "binary" and count > 2:
        counts = np.unique(cells.values[~np.isnan(cells.values)], return_counts=True)
        commonest = counts[0][np.argsort(counts[1])[-2:]]
        others = ~np.isin(cells.values, commonest) & ~np.isnan(cells.values)
        raise DataError(
            f"Column {cells.name!r} has the scale 'binary' but {count} different values, such "
            f"as {cells.first(others)}. Correct that value, or declare another scale."
        )
    if count > MAX_LEVELS:
        raise DataError(
            f"Column {cells.name!r} has {count:,} levels; the limit is {MAX_LEVELS}. Group the "
            "rare ones, or give it as numbers on the scale 'continuous' if they have an order."
        )
    if scale == "ordinal" and cells.kind in ("text", "unordered") and count > 2:
        numbers = np.array([_number_or_nan(label) for label in cells.labels])
        if not np.all(numbers[1:] > numbers[:-1]):
            raise DataError(
                f"Column {cells.name!r} has the scale 'ordinal', but its labels have no known "
                "order. Code them as numbers, or make the column an ordered categorical."
            )
