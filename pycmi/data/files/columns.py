"""Columns of text as numbers, booleans, dates or labels."""

import unicodedata
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data.files.codes import mark_missing_codes
from pycmi.data.files.footer import note_subtotals
from pycmi.data.files.numerals import (
    MISSING,
    MISSING_NUMBER,
    USUAL_MISSING,
    Numeral,
    look_grouped,
    read_numeral,
)
from pycmi.data.files.options import Reading, option
from pycmi.data.names import listing
from pycmi.data.units import MANY_NUMBERS, Measures, split_unit
from pycmi.exceptions import DataError

_BOOLEANS = {"true": True, "false": False, "yes": True, "no": False, "y": True, "n": False}
_MAYBE_MISSING = MISSING_NUMBER - MISSING
_LABELS_EXAMINED = 1000


def convert_columns(
    frame: pd.DataFrame, delimiter: str, mark: str | None, reading: Reading
) -> pd.DataFrame:
    """Give each column that pandas left as text the type that its cells call for."""
    reading.check_names(list(frame.columns))
    unread = [str(name) for name, dtype in frame.dtypes.items() if dtype.kind not in "iuf"]
    columns, texts = {}, []
    for name in unread:
        if reading.is_verbatim(name):
            columns[name] = frame[name].astype("category")
        elif _is_free_text(frame[name], reading):
            blanks = [*USUAL_MISSING, *reading.missing_in(name)]
            columns[name] = frame[name].mask(frame[name].isin(blanks))
        else:
            texts.append(_Text(name, frame[name], reading))
    marks = {text.evident_mark for text in texts if text.is_numeric} - {None}
    if texts and (frame[:1000].select_dtypes("float") % 1 > 0).any(axis=None):
        marks.add(mark)
    for text in texts:
        try:
            columns[text.name] = text.converted(marks, delimiter)
        except DataError as flaw:
            if reading.needs(text.name):
                raise
            reading.note(f"{flaw} This column is not in use.")
    for name, column in columns.items():
        frame[name] = column
    return mark_missing_codes(frame, reading)


def _is_free_text(column: pd.Series, reading: Reading) -> bool:
    """Spot identifiers, times and remarks in a long file, which are not worth a look at each."""
    if len(column) < 10 * _LABELS_EXAMINED or reading.date_format:
        return False
    cells = set(column.iloc[:: len(column) // _LABELS_EXAMINED].dropna())
    return len(cells) > 0.9 * _LABELS_EXAMINED and not any(
        read_numeral(text) or split_unit(text) for text in (str(c).strip() for c in cells)
    )


class _Text:
    """A column of text, which is examined one distinct cell at a time."""

    def __init__(self, name: str, column: pd.Series, reading: Reading) -> None:
        self.name, self.index, self.reading = name, column.index, reading
        self.codes, found = pd.factorize(column.to_numpy(object))
        self.cells = [unicodedata.normalize("NFC", str(cell)).strip() for cell in found]
        declared = set(reading.missing_in(name))
        self.cells = ["" if cell in declared else cell for cell in self.cells]

    @cached_property
    def present(self) -> list[str]:
        return [cell for cell in self.cells if cell.casefold() not in MISSING_NUMBER]

    @cached_property
    def measures(self) -> Measures:
        return Measures(self.name, dict.fromkeys(self.present))

    @cached_property
    def has_unit(self) -> bool:
        """Whether each cell is a number and one unit, other than those that numerals may have."""
        return not all(map(read_numeral, self.present[:3])) and self.measures.in_one_unit

    @cached_property
    def numerals(self) -> dict[str, Numeral]:
        if self.has_unit:
            numbers = self.measures.numbers
        elif any(map(read_numeral, self.present[:_LABELS_EXAMINED])):
            numbers = {cell: cell for cell in self.present}
        else:
            return {}
        return {cell: numeral for cell, text in numbers.items() if (numeral := read_numeral(text))}

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column is meant as numbers, though it may hold stray words."""
        if len(self.numerals) > MANY_NUMBERS or not self.present:
            return True
        present = set(self.present)
        votes = [(cell in self.numerals) - 0.5 * (cell in present) for cell in self.cells]
        return bool(self._spread(votes, 0.0, float).sum() > 0)

    @cached_property
    def symbols(self) -> set[str]:
        return {numeral.unit for numeral in self.numerals.values() if numeral.point != 0}

    @cached_property
    def evident_mark(self) -> str | None:
        """The decimal mark that the column's own cells show."""
        points = sum(numeral.comma is None for numeral in self.numerals.values())
        commas = sum(numeral.point is None for numeral in self.numerals.values())
        return None if points == commas == 0 else "." if points >= commas else ","

    def converted(self, marks_in_file: set[str | None], delimiter: str) -> pd.Series:
        if self.reading.date_format and (dates := self._dates()) is not None:
            return dates
        if self.is_numeric and len(self.symbols - {""}) < 2:
            self._note_odd_mark(marks_in_file, delimiter)
            mark = self.reading.decimal or self.evident_mark
            return self._numbers(mark or self._likely_mark(marks_in_file, delimiter))
        cells = [None if cell.casefold() in MISSING else cell for cell in self.cells]
        if all(cell is None or cell.casefold() in _BOOLEANS for cell in cells):
            return self._spread(
                [cell and _BOOLEANS[cell.casefold()] for cell in cells], None, "boolean"
            )
        labels = self._spread(cells, None, object)
        self._note_on_labels(labels, delimiter)
        return labels

    def _spread(self, per_cell: list[Any], missing: Any, dtype: Any) -> pd.Series:
        values = pd.array([*per_cell, missing], dtype=dtype)
        column: pd.Series = pd.Series(values[self.codes], self.index, dtype=dtype, copy=False)
        return column

    def _quote(self, cell: str) -> str:
        line = self.index[int(np.argmax(self.codes == self.cells.index(cell)))]
        return f"Column {self.name!r} holds {cell!r:.60} in line {line}"

    def _likely_mark(self, marks_in_file: set[str | None], delimiter: str) -> str:
        """Settle 1,234 or 1.234 by the rest of the file, or refuse to."""
        doubtful = [cell for cell, numeral in self.numerals.items() if numeral.ambiguous]
        if not doubtful or self.numerals[doubtful[0]].unit in ("$", "£"):
            return "."
        grouped = look_grouped(self.numerals)
        written = "." if "." in doubtful[0] else ","
        if len(marks_in_file) == 1 and not (grouped and written in marks_in_file):
            return str(*marks_in_file)
        if written == "." and delimiter != ";" and not marks_in_file and not grouped:
            return "."
        doubt = f"{self._quote(doubtful[0])}, where {written!r} may mark decimals or thousands."
        if written == "," == delimiter and not marks_in_file:
            self.reading.note(f"{doubt} It was read as thousands: if not, set {option('decimal')}.")
            return "."
        raise DataError(f"{doubt} Set {option('decimal')} to '.' or ','.")

    def _numbers(self, mark: str) -> pd.Series:
        values = {cell: n.point if mark == "." else n.comma for cell, n in self.numerals.items()}
        self._note_on_numbers()
        if all(values.get(cell) is not None for cell in self.present):
            return self._spread([values.get(cell, np.nan) for cell in self.cells], np.nan, float)
        if clashing := [cell for cell, value in values.items() if value is None and "." in cell]:
            raise DataError(
                f"{self._quote(clashing[0])}, but its decimal mark is taken to be {mark!r}. "
                f"Write its numbers one way, set {option('decimal')}, or name the column in "
                f"{option('verbatim')}."
            )
        # Stray words stay, for the validation to report if the column is used.
        kept = {cell: cell if values.get(cell) is None else values[cell] for cell in self.present}
        return self._spread([kept.get(cell) for cell in self.cells], None, object)

    def _dates(self) -> pd.Series | None:
        cells = [None if cell.casefold() in MISSING_NUMBER else cell for cell in self.cells]
        return self.reading.as_dates(self.name, self._spread(cells, None, object))

    def _note_odd_mark(self, marks_in_file: set[str | None], delimiter: str) -> None:
        """Among decimal points, 1,2 is likelier to list two answers than to be a number."""
        odd = "." if delimiter == ";" else ","
        if self.evident_mark == odd and {".", ","} <= marks_in_file and not self.reading.decimal:
            cell = next(cell for cell in self.numerals if odd in cell)
            self.reading.note(
                f"{self._quote(cell)}, though other columns have another decimal mark. It was "
                f"read as a number: if it is a code, name the column in {option('verbatim')}."
            )

    def _note_on_numbers(self) -> None:
        if blanks := [cell for cell in self.cells if cell.casefold() in _MAYBE_MISSING]:
            self.reading.note(f"{self._quote(blanks[0])}, which was read as missing, not as 0.")
        if self.has_unit:
            self.reading.note(
                f"{self.measures.note()}: if they are labels, name it in {option('verbatim')}."
            )
        if len(self.symbols) > 1:
            units = {n.unit: cell for cell, n in self.numerals.items() if n.point != 0}
            self.reading.note(
                f"Column {self.name!r} mixes units, as in {listing(units.values())}. The symbols "
                "were ignored, so check that the numbers are on one scale."
            )

    def _note_on_labels(self, labels: pd.Series, delimiter: str) -> None:
        note, cells = self.reading.note, self.cells
        if blanks := [cell for cell in cells if cell and cell.casefold() in MISSING]:
            note(
                f"{self._quote(blanks[0])}, which was read as missing. If it is a category, "
                f"name the column in {option('verbatim')}."
            )
        doubtful = _MAYBE_MISSING - {"-"} if "+" in cells else _MAYBE_MISSING
        for cell in [cell for cell in cells if cell.casefold() in doubtful][:3]:
            note(
                f"{self._quote(cell)}, which was read as a category. If it means missing, "
                f"add it to {option('na_values')}."
            )
        if swallowed := [cell for cell in cells if "\n" in cell and cell.count(delimiter) > 1]:
            note(f"{self._quote(swallowed[0])}. A stray quotation mark may have joined rows.")
        if self.measures.are_mixed:
            note(f"{self.measures.mixture()} It was kept as text.")
        note_subtotals(self.name, labels, cells, self.reading)
