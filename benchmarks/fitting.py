"""A fit of CMI for a benchmark, and what it means for one to settle."""

import warnings
from typing import Any

import pandas as pd

import pycmi

MOST_RHAT = 1.05


def quiet_fit(y: pd.Series, x: pd.DataFrame, **options: Any) -> pycmi.CMIResults:
    """Fit without a bar. The warnings stay in the results' notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return pycmi.CMI(y, x).fit(progress=False, **options)


def largest_rhat(results: pycmi.CMIResults) -> float:
    """Return the largest R-hat of a selected predictor."""
    return max(results.diagnostics["rhat"].loc[results.selected], default=1.0)


def settled(results: pycmi.CMIResults) -> bool:
    """Say whether the chains agree on what was selected, with no warning about the run."""
    doubts = (pycmi.ConvergenceWarning, pycmi.TruncationWarning)
    warned = any(isinstance(note, doubts) for note in results.notes)
    return bool(largest_rhat(results) < MOST_RHAT) and not warned
