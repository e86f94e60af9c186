"""The default model: a mixture of the predictors, and sparse regressions for the response."""

from pycmi.models.cmi.model import CMI
from pycmi.models.cmi.prior import CMIPrior

__all__ = ["CMI", "CMIPrior"]
