"""The one reader of files."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields

import pandas as pd

from pycmi.data.files import typed, workbook
from pycmi.data.files.decoding import as_utf8
from pycmi.data.files.delimited import read_delimited
from pycmi.data.files.options import Reading
from pycmi.data.files.source import Source, content_of
from pycmi.data.frames import SOURCE

_NOT_FOR_TYPED = ("sheet", "delimiter", "decimal", "header_row")


def read_table(
    path: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    footer_rows: int | None = None,
    na_values: Sequence[str | float] | Mapping[str, Sequence[str | float]] = (),
    verbatim: Sequence[str] = (),
    date_format: str | None = None,
) -> pd.DataFrame:
    """Read a table from a file as people save it.

    The format is found from the content: delimited text, a workbook, Parquet, Stata, SPSS or SAS,
    plain or compressed. Titles, units, totals and row names are left out. No option is needed
    unless an error or a warning names it.

    Parameters
    ----------
    path : path or file
        The file, by name or open for reading.
    sheet : str, optional
        The name of a workbook's sheet. By default, the largest.
    encoding : str, optional
        The encoding of text, such as ``"cp1250"``.
    delimiter : str, optional
        The character between cells.
    decimal : {".", ","}, optional
        The decimal mark. The other one then separates thousands.
    header_row : int, optional
        The line that holds the names, from 1. With 0 there is none, and the columns are
        ``x1``, ``x2``, ...
    footer_rows : int, optional
        How many rows to leave out at the foot, not counting empty ones.
    na_values : sequence of str or float, or dict, optional
        Further cells that mean missing: ``[-999]`` in every column, or ``{"age": [998, 999]}``
        in those named.
    verbatim : sequence of str, optional
        Columns to read as categories exactly as typed, with only empty cells missing.
    date_format : str, optional
        How dates are written, such as ``"%d/%m/%Y"``.

    Returns
    -------
    DataFrame
        One row for each observation.

    Raises
    ------
    DataError
        If the file is damaged, too large, or open to two readings with different numbers, or
        if an option does not apply to its format.

    Warns
    -----
    DataWarning
        For each thing that had to be assumed.

    Examples
    --------
    >>> import pandas as pd
    >>> doses = pd.DataFrame({"drug": ["A", "B"], "dose": [1.5, 2.25]})
    >>> doses.to_csv("doses.csv", sep=";", decimal=",", index=False)
    >>> pycmi.read_table("doses.csv")
      drug  dose
    0    A  1.50
    1    B  2.25
    """
    by_column = na_values if isinstance(na_values, Mapping) else {}
    reading = Reading(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        footer_rows=footer_rows,
        na_values=() if isinstance(na_values, Mapping) else _texts(na_values),
        na_values_by_column={str(name): _texts(cells) for name, cells in by_column.items()},
        verbatim=_texts(verbatim),
        date_format=date_format,
    )
    frame = read_numbered(path, reading)
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    frame = frame.reset_index(drop=True)
    frame.attrs[SOURCE] = _call(path, reading, na_values)
    return frame


def read_numbered(source: Source, reading: Reading) -> pd.DataFrame:
    """Read a table whose index says where in the file each row is."""
    content, file = content_of(source)
    if typed.PARQUET.match(content):
        reading.refuse("a Parquet file", "encoding", *_NOT_FOR_TYPED)
        return typed.read_parquet(content, reading)
    if typed.STATA.match(content):
        reading.refuse("a Stata file", "encoding", *_NOT_FOR_TYPED)
        return typed.read_stata(content, reading)
    if kind := typed.spss_or_sas(content):
        reading.refuse(f"an {kind.package} file", *_NOT_FOR_TYPED)
        return typed.read_spss_or_sas(content, kind, reading)
    if content.startswith(workbook.SIGNATURES):
        reading.refuse("a workbook", "encoding", "delimiter")
        return read_delimited(workbook.sheet_as_text(content, reading), reading, "\t")
    reading.refuse("a text file", "sheet")
    text = as_utf8(content, reading)
    return read_delimited(text, reading, file=file if text is content else None)


def _call(source: Source, reading: Reading, na_values: object) -> str:
    """Write out the call of ``read_table``, for the report to repeat."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "<file>")
    given = {field.name: getattr(reading, field.name) for field in fields(reading)}
    given |= {"na_values": na_values, "na_values_by_column": None, "notes": None}
    texts = {option: repr(value) for option, value in given.items()}
    options = [f"{key}={text}" for key, text in texts.items() if text not in ("None", "()", "[]")]
    return f"read_table({', '.join([repr(str(name)), *options])})"


def _texts(items: Sequence[object]) -> list[str]:
    return [str(item) for item in ([items] if isinstance(items, str | int | float) else items)]
