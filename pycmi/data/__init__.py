"""From a table as the user has it to validated columns."""

from pycmi.data.formula import table_from_formula
from pycmi.data.new_rows import encode_new
from pycmi.data.validation import make_table

__all__ = ["encode_new", "make_table", "table_from_formula"]
