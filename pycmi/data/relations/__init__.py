"""The search for columns that determine one another."""

from pycmi.data.relations.redundancy import find_redundancy

__all__ = ["find_redundancy"]
