"""Simulation studies: scenarios with a known truth, a runner that resumes, and error rates."""

from pycmi.studies.figures import plot_roc, plot_tradeoff
from pycmi.studies.measures import roc_curves, summarise
from pycmi.studies.runner import run_study
from pycmi.studies.scenarios import get_scenarios

__all__ = ["get_scenarios", "plot_roc", "plot_tradeoff", "roc_curves", "run_study", "summarise"]
