"""Formulas: formulaic splits one into terms, and each term becomes one column."""

from pycmi.data.formula.terms import table_from_formula

__all__ = ["table_from_formula"]
