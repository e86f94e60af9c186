"""R-hat and effective sample sizes, for draws that are often exactly zero."""

import math
from typing import Any, NamedTuple

import numpy as np

from pycmi.sampling.posterior import Draws

# A single chain is judged by its quarters, and a variance needs two draws.
_FEWEST_DRAWS = 8


class Diagnostics(NamedTuple):
    """How well the chains explored one quantity."""

    rhat: float
    ess_bulk: float
    ess_tail: float
    mcse: float


def diagnose(draws: Draws) -> Diagnostics:
    """Return the diagnostics of (chains, draws) values. None is ever NaN."""
    if np.ptp(draws) == 0:
        return Diagnostics(1.0, float(draws.size), float(draws.size), 0.0)
    if draws.shape[1] < _FEWEST_DRAWS:
        ess_tail = ess_bulk(draws)
    else:
        ess_tail = float(_arviz().ess(draws, method="tail", prob=(0.05, 0.95)))
    return Diagnostics(rhat(draws), ess_bulk(draws), ess_tail, mcse(draws))


def rhat(draws: Draws) -> float:
    """Return the rank-normalised split R-hat: 1 for a constant, infinite for too few draws."""
    if np.ptp(draws) == 0:
        return 1.0
    if draws.shape[1] < _FEWEST_DRAWS:
        return math.inf
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(_arviz().rhat(separate_runs(draws)))
    # Splitting an odd chain drops its middle draw, which may be the only one that is not zero.
    return 1.0 if math.isnan(value) else value


def ess_bulk(draws: Draws) -> float:
    """Return the effective sample size; a chain too short to judge counts as one draw."""
    if np.ptp(draws) == 0:
        return float(draws.size)
    if draws.shape[1] < _FEWEST_DRAWS:
        return float(len(draws))
    return float(_arviz().ess(draws, method="bulk"))


def mcse(draws: Draws) -> float:
    """Return the Monte Carlo standard error of the mean."""
    if np.ptp(draws) == 0 or draws.shape[1] < _FEWEST_DRAWS:
        return float(draws.std()) / math.sqrt(len(draws))
    return float(_arviz().mcse(draws, method="mean"))


def separate_runs(draws: Draws) -> Draws:
    """Return the chains, or the two halves of a single chain, so there is something to compare."""
    half = draws.shape[1] // 2
    return draws if len(draws) > 1 or half == 0 else np.stack([draws[0, :half], draws[0, -half:]])


def autocorrelation(chain: Draws) -> Draws:
    """Return one chain's autocorrelation at every lag. The chain must vary."""
    return np.asarray(_arviz().autocorr(chain))


def _arviz() -> Any:
    # Imported late, because it loads xarray wherever that is installed.
    from arviz_stats.base import array_stats

    return array_stats
