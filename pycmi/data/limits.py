"""The sizes of table and file that pycmi accepts."""

from pycmi.exceptions import DataError

MIN_ROWS = 10
MAX_ROWS = 20_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 250_000_000
MAX_LEVELS = 500

MAX_FILE_COLUMNS = 100_000
MAX_FILE_BYTES = 2 * 1024**3


def check_size(rows: int, columns: int, max_columns: int = MAX_COLUMNS) -> None:
    """Refuse a table that is too large, before anything is copied."""
    for count, limit, unit, remedy in (
        (rows, MAX_ROWS, "rows", "Use a random sample of the rows"),
        (columns, max_columns, "columns", "Keep only the columns that may matter"),
        (rows * columns, MAX_CELLS, "cells", "Use fewer rows or columns"),
    ):
        if count > limit:
            raise DataError(f"The table has {count:,} {unit}; the limit is {limit:,}. {remedy}.")
