"""The errors and warnings that pycmi raises."""

import inspect
import warnings
from collections.abc import Iterable


class DataError(ValueError):
    """The data cannot be used. The message names the column, the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were used, but under an assumption that deserves a look."""


class DependenceWarning(UserWarning):
    """The rows do not look independent. The message names the argument that deals with it."""


class RedundancyWarning(UserWarning):
    """Some columns determine one another, so each adds nothing given the rest."""


class ConvergenceWarning(UserWarning):
    """The chains disagree or hold too few effective draws."""


class TruncationWarning(UserWarning):
    """The model used all of its components or terms, and may need more."""


def warn(notes: Iterable[Warning]) -> None:
    """Raise warnings as coming from the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "pycmi":
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(str(note), type(note), stacklevel=level)
