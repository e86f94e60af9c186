"""The errors and warnings that pycmi raises."""


class DataError(ValueError):
    """The data cannot be used. The message names the column, the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were used, but under an assumption that deserves a look."""


class RedundancyWarning(UserWarning):
    """Some columns determine one another, so each adds nothing given the rest."""


class ConvergenceWarning(UserWarning):
    """The chains disagree or hold too few effective draws."""


class TruncationWarning(UserWarning):
    """The model used all of its components or terms, and may need more."""
