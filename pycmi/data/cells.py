"""What a column holds, whatever its dtype: numbers, dates or labels."""

import datetime
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.dates import DATE_PATTERN, days_since_1970
from pycmi.data.names import folded, listing, row_name
from pycmi.data.units import MANY_NUMBERS, Measures
from pycmi.exceptions import DataError, DataWarning

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_FORMATTED = re.compile(r"(?=.*[,%$€£])\W*\d[\d.,\s]*\W*")
_IF_CATEGORIES = "If the values are categories, give the column the scale 'categorical'."

# The name of a Categorical's categories, when a file has coded them in an order of its own.
VALUE_LABELS = "value labels"


@dataclass(frozen=True, eq=False)
class Cells:
    """A column as float64 with NaN for missing. Labels are held as positions in ``labels``.

    The kind "text" has labels that nobody declared, and "dates as text" labels that are not yet
    parsed, since an ambiguous date is no fault in a column that is never used. The kind "coded"
    is unordered unless declared ordinal, when its labels' codes give the order.
    """

    name: Any
    kind: Literal["numbers", "dates", "dates as text", "text", "unordered", "coded", "ordered"]
    values: NDArray[np.float64]
    index: pd.Index
    labels: tuple[str, ...] = ()
    notes: tuple[Warning, ...] = ()

    def first(self, where: NDArray[np.bool_]) -> str:
        """Quote the first cell that meets a condition, with its row."""
        position = int(np.argmax(where))
        value = self.values[position]
        shown = repr(self.labels[int(value)]) if self.labels else f"{value:.15g}"
        return f"{shown:.60} in {row_name(self.index, position)}"

    def spread(self, per_label: Any) -> NDArray[np.float64]:
        """Give each row the number that belongs to its label."""
        return _take(per_label, np.nan_to_num(self.values, nan=-1).astype(np.intp))


def read_cells(name: Any, series: pd.Series) -> Cells:
    """Convert a column, and never share memory with it."""
    if isinstance(series.dtype, pd.SparseDtype):
        series = pd.Series(np.asarray(series), index=series.index)
    if isinstance(series.dtype, pd.ArrowDtype) and str(series.dtype).startswith("dictionary"):
        series = series.array.__arrow_array__().to_pandas().set_axis(series.index)
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _from_categorical(name, series)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "M":
        return Cells(name, "dates", days_since_1970(series), series.index)
    if series.dtype.kind == "m":
        series = series.dt.total_seconds()
    if series.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            values = series.to_numpy(np.float64, copy=True, na_value=np.nan)
        return Cells(name, "numbers", values, series.index)
    return _from_objects(name, series)


def without_unit(cells: Cells) -> Cells:
    """Return text such as 12 mg as numbers if every cell has one unit, or else note any doubt."""
    if cells.kind not in ("text", "unordered"):
        return cells
    measures = Measures(cells.name, cells.labels)
    if cells.kind == "unordered" or not measures.in_one_unit:
        # A Categorical is its owner's choice, unless it looks like text that was converted whole.
        if not (measures.may_be_amounts if cells.kind == "text" else measures.are_many):
            return cells
        doubt = DataWarning(
            f"Column {cells.name!r} has labels such as {listing(cells.labels[:3])}, which were "
            "used as categories with no order. If they are amounts, convert them to numbers in "
            f"one unit. {_IF_CATEGORIES}"
        )
        return replace(cells, notes=(*cells.notes, doubt))
    numbers = [number.replace("\N{MINUS SIGN}", "-") for number in measures.numbers.values()]
    if not all(map(_NUMBER.fullmatch, numbers)):
        raise _written_as_text(cells, [not _NUMBER.fullmatch(number) for number in numbers])
    note = DataWarning(f"{measures.note()}: if they are labels, give it the scale 'categorical'.")
    values = cells.spread(map(float, numbers))
    return replace(cells, kind="numbers", values=values, labels=(), notes=(note,))


def reject_stray_words(cells: Cells) -> None:
    """Raise a DataError if text is in truth numbers: formatted, or with a few words among them."""
    measures = Measures(cells.name, cells.labels)
    formatted = np.array([bool(_FORMATTED.fullmatch(label)) for label in cells.labels])
    is_number = np.array([bool(_NUMBER.fullmatch(label)) for label in cells.labels])
    # One unit among bare numbers is better shown as a stray word, with its row.
    if 2 * is_number.sum() <= len(is_number) and measures.are_mixed:
        raise DataError(f"{measures.mixture()} Convert them to one unit. {_IF_CATEGORIES}")
    if formatted.sum() > max(MANY_NUMBERS, len(formatted) / 2):
        raise _written_as_text(cells, formatted)
    if measures.are_many and not measures.are_mixed:
        is_number |= [label in measures.numbers for label in cells.labels]
    numeric = cells.spread(is_number)
    words = numeric == 0
    mostly_numbers = np.sum(numeric == 1) > words.sum()
    if words.any() and (mostly_numbers or is_number.sum() > max(MANY_NUMBERS, sum(~is_number))):
        raise DataError(
            f"Column {cells.name!r} holds numbers, but also {cells.first(words)}. Correct that "
            f"cell or mark it as missing. {_IF_CATEGORIES}"
        )


def _written_as_text(cells: Cells, per_label: Any) -> DataError:
    return DataError(
        f"Column {cells.name!r} holds numbers written as text, such as "
        f"{cells.first(cells.spread(per_label) == 1)}. Convert them, or read the file with "
        f"pycmi.read_table. {_IF_CATEGORIES}"
    )


def _take(values: Any, codes: NDArray[np.integer]) -> NDArray[np.float64]:
    """Look codes up, where -1 stands for missing."""
    return np.take(np.array([*values, np.nan], dtype=np.float64), codes)


def _from_categorical(name: Any, series: pd.Series) -> Cells:
    labels = tuple(map(str, series.cat.categories))
    values = _take(np.arange(len(labels)), series.cat.codes.to_numpy())
    if series.cat.ordered:
        return Cells(name, "ordered", values, series.index, labels)
    coded = series.cat.categories.name == VALUE_LABELS
    return Cells(name, "coded" if coded else "unordered", values, series.index, labels)


def _from_objects(name: Any, series: pd.Series) -> Cells:
    objects = series.to_numpy(object)
    if pd.api.types.infer_dtype(objects).startswith(("mixed", "unknown")):
        objects = np.where([cell is np.ma.masked for cell in objects], None, objects)  # type: ignore[call-overload]
    try:
        codes, found = pd.factorize(objects)
    except (TypeError, ArithmeticError) as error:
        raise DataError(
            f"Column {name!r} must hold one number or label in each cell: {error}."
        ) from error
    distinct = [_plain(name, cell) for cell in found]
    present = [cell for cell in distinct if cell is not None]

    if all(isinstance(cell, float) or _NUMBER.fullmatch(str(cell)) for cell in present):
        numbers = [np.nan if cell is None else float(cell) for cell in distinct]
        return Cells(name, "numbers", _take(numbers, codes), series.index)
    if all(isinstance(cell, datetime.date | np.datetime64) for cell in present):
        return Cells(name, "dates", _take(days_since_1970(distinct), codes), series.index)
    texts = [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in distinct]
    return _from_text(name, series, found, texts, codes)


def _plain(name: Any, cell: Any) -> Any:
    """Return a cell as a float, a date, trimmed text or None."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    if isinstance(cell, complex | np.complexfloating):
        raise DataError(f"Column {name!r} holds complex numbers. Use their real parts or moduli.")
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(cell).total_seconds()
    if isinstance(cell, Real | Decimal | np.bool_):
        try:
            return float(cell)
        except OverflowError:
            return np.inf
    if isinstance(cell, datetime.date | np.datetime64):
        return cell
    return str(cell).strip() or None


def _from_text(
    name: Any, series: pd.Series, found: Any, texts: list[Any], codes: NDArray[np.intp]
) -> Cells:
    """Number the labels alphabetically, as one level where only case or spacing differs."""
    spellings: dict[str, list[int]] = {}
    for position, text in enumerate(texts):
        if text is not None:
            spellings.setdefault(folded(text), []).append(position)
    groups = [spellings[key] for key in sorted(spellings)]
    levels = np.full(len(texts), np.nan)
    for level, group in enumerate(groups):
        levels[group] = level
    labels = tuple(min(str(texts[position]) for position in group) for group in groups)

    notes: tuple[Warning, ...] = ()
    if merged := [group for group in groups if len(group) > 1]:
        examples = "; ".join(listing(sorted(str(found[j]) for j in group)) for group in merged[:3])
        message = (
            f"Column {name!r} has labels that differ only by case, width or spaces, which count "
            f"as one level: {examples}. To keep them apart, make it a pandas Categorical "
            "(--verbatim on the command line)."
        )
        notes = (DataWarning(message),)
    values = _take(levels, codes)
    if all(DATE_PATTERN.fullmatch(label) for label in labels):
        return Cells(name, "dates as text", values, series.index, labels)
    return Cells(name, "text", values, series.index, labels, notes)
