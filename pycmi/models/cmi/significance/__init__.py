"""Frequentist tests of conditional independence, which need the table and no draws."""

from pycmi.models.cmi.significance.questions import ScoreTests

__all__ = ["ScoreTests"]
