"""The choices that settle what a file leaves open."""

import codecs
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from numbers import Integral

import pandas as pd

from pycmi.data.dates import with_centuries
from pycmi.data.names import listing, locate, loosely, require_distinct
from pycmi.exceptions import DataError, DataWarning


@dataclass(frozen=True)
class Reading:
    """One reading of a file: the options of ``read_table``, and what had to be assumed."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    footer_rows: int | None = None
    na_values: Sequence[str] = ()
    na_values_by_column: Mapping[str, Sequence[str]] = field(default_factory=dict)
    verbatim: Sequence[str] = ()
    date_format: str | None = None
    used: Sequence[str] | None = None  # The columns whose flaws matter; by default, all.
    unused: Sequence[str] = ()
    notes: list[Warning] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n'):
            raise ValueError(f"delimiter must be one ASCII character, such as ';', not {mark!r}.")
        for name, count in (("header_row", self.header_row), ("footer_rows", self.footer_rows)):
            if count is not None and not (isinstance(count, Integral) and count >= 0):
                raise ValueError(f"{name} must be a whole number, 0 or more, not {count!r}.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding {self.encoding!r} is not known.") from None

    def refuse(self, kind: str, *names: str) -> None:
        """Refuse options that this kind of file has no use for, lest they seem to have worked."""
        for name in names:
            if getattr(self, name) is not None:
                raise DataError(f"This is {kind}, to which {option(name)} does not apply.")

    def check_names(self, columns: Sequence[Hashable]) -> None:
        for name in (*self.verbatim, *self.na_values_by_column):
            if not any(_is_typed_as(column, name) for column in columns):
                locate(name, columns)

    def is_verbatim(self, column: Hashable) -> bool:
        return any(_is_typed_as(column, name) for name in self.verbatim)

    def needs(self, column: Hashable) -> bool:
        named = self.used is None or any(_is_typed_as(column, name) for name in self.used)
        return named and not any(_is_typed_as(column, name) for name in self.unused)

    def distinct(self, names: Mapping[int, str]) -> list[str]:
        """Give each repeated name its column's number, so that neither is used by mistake."""
        counts = Counter(names.values())
        renamed = {j: f"{name} (column {j + 1})" for j, name in names.items() if counts[name] > 1}
        if renamed:
            self.note(
                f"More than one column is named {listing(n for n in counts if counts[n] > 1)}. "
                f"They were renamed {listing(renamed.values())}."
            )
        distinct = [renamed.get(j, name) for j, name in names.items()]
        require_distinct(distinct)
        return distinct

    def missing_in(self, column: Hashable) -> list[str]:
        """Return the cells that were declared missing, for all columns or for this one."""
        own = (c for name, c in self.na_values_by_column.items() if _is_typed_as(column, name))
        return list(chain(self.na_values, *own))

    def as_dates(self, column: Hashable, texts: pd.Series) -> pd.Series | None:
        """Return a column of text as dates, if every cell that it has fits ``date_format``."""
        form, present = str(self.date_format), texts.notna()
        dates = pd.to_datetime(texts, format=form, errors="coerce")
        if not (present.any() and dates[present].notna().all()):
            return None
        if "%y" in form:
            dates, note = with_centuries(column, dates, texts[present])
            self.notes.append(note)
        return dates

    def note(self, message: str) -> None:
        self.notes.append(DataWarning(message))


def option(name: str) -> str:
    """Name an option for Python and the command line at once."""
    return f"{name} (--{name.replace('_', '-')})"


def _is_typed_as(column: Hashable, name: str) -> bool:
    return loosely(column) == loosely(name)
