"""Bayesian nonparametric inference on conditional independence."""

from importlib.metadata import version as _version

from pycmi import datasets
from pycmi.data.files import read_table
from pycmi.exceptions import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    RedundancyWarning,
    TruncationWarning,
)
from pycmi.independence import ci_test
from pycmi.models.cmi import CMI, CMIPrior
from pycmi.models.kunihama_dunson import KunihamaDunson, KunihamaDunsonPrior
from pycmi.results.fitted import CMIResults
from pycmi.results.question import CITestResult
from pycmi.results.search import SearchResult
from pycmi.results.storage import load

__version__ = _version("pycmi")

__all__ = [
    "CMI",
    "CITestResult",
    "CMIPrior",
    "CMIResults",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "KunihamaDunson",
    "KunihamaDunsonPrior",
    "RedundancyWarning",
    "SearchResult",
    "TruncationWarning",
    "ci_test",
    "datasets",
    "load",
    "read_table",
]
