"""Competing ways to select predictors, and pycmi's own models, behind one interface."""

from pycmi.compare.catalogue import get_method
from pycmi.compare.method import Method, each_predictor, jointly
from pycmi.compare.models import from_model

__all__ = ["Method", "each_predictor", "from_model", "get_method", "jointly"]
