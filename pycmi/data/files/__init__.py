"""From a file as people save it to a data frame."""

from pycmi.data.files.reader import read_table

__all__ = ["read_table"]
