"""Bayesian nonparametric inference on conditional independence."""

from pycmi import datasets, release
from pycmi.data.files import read_table
from pycmi.exceptions import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    DependenceWarning,
    RedundancyWarning,
    TruncationWarning,
)
from pycmi.graphs import check_dag, graph
from pycmi.independence import ci_test
from pycmi.inference.search import SearchResult
from pycmi.loading import load
from pycmi.models.cmi import CMI, CMIPrior
from pycmi.models.kunihama_dunson import KunihamaDunson, KunihamaDunsonPrior
from pycmi.results.fitted import CMIResults
from pycmi.results.tested import CITestResult

__version__ = release.VERSION

__all__ = [
    "CMI",
    "CITestResult",
    "CMIPrior",
    "CMIResults",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "DependenceWarning",
    "KunihamaDunson",
    "KunihamaDunsonPrior",
    "RedundancyWarning",
    "SearchResult",
    "TruncationWarning",
    "check_dag",
    "ci_test",
    "datasets",
    "graph",
    "load",
    "read_table",
]
