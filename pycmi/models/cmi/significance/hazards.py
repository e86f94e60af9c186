"""What a proportional hazards regression leaves of a censored response (Cox 1972)."""

import numpy as np

from pycmi.models.cmi.basis.scores import Floats, Positions

EVENTS_PER_STRATUM, MOST_STRATA, MOST_STEPS = 50, 8, 50


def expected_events(
    times: Floats, events: Floats, weights: Floats, design: Floats, ridge: Floats
) -> Floats:
    """Return each row's hazard, summed up to its time. Its event has that mean.

    The baseline hazard is then estimated anew in strata of risk, so the mean holds roughly even
    where hazards are not proportional, whatever decides the censoring.
    """
    ranks, coefficients = np.unique(times, return_inverse=True)[1], np.zeros(len(design))
    for _ in range(MOST_STEPS):
        risks = np.exp(np.clip(coefficients @ design, -30, 30))
        expected = risks * _baseline(ranks, weights * events, weights * risks)
        curvature = design * (weights * expected) @ design.T + np.diag(ridge)
        slope = design @ (weights * (events - expected)) - ridge * coefficients
        step = np.linalg.solve(curvature, slope)
        coefficients += step / max(1, np.abs(step @ design).mean())
        if step @ slope < 1e-4:
            break
    count = int(np.clip(weights @ events // EVENTS_PER_STRATUM, 1, MOST_STRATA))
    seen = weights * events > 0
    strata = np.searchsorted(np.quantile(risks[seen], np.arange(1, count) / count), risks)
    for rows in (strata == stratum for stratum in np.unique(strata)):
        own = weights[rows] * events[rows], weights[rows] * risks[rows]
        expected[rows] = risks[rows] * _baseline(ranks[rows], *own)
    return np.asarray(expected)


def _baseline(ranks: Positions, events: Floats, risks: Floats) -> Floats:
    """Breslow's (1972) cumulative hazard, at each row's time."""
    at_risk = np.cumsum(np.bincount(ranks, risks)[::-1])[::-1]
    return np.asarray(np.cumsum(np.bincount(ranks, events) / (at_risk + 1e-300))[ranks])
