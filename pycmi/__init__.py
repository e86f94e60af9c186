"""Bayesian nonparametric inference on conditional independence."""

from importlib.metadata import version as _version

__version__ = _version("pycmi")
