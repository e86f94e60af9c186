"""Whether the chains have settled, and which numbers can be trusted if they have not."""

from collections.abc import Hashable, Sequence
from enum import IntEnum
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from pycmi.data.names import listing
from pycmi.exceptions import ConvergenceWarning
from pycmi.inference.diagnostics import ess_bulk, mcse, rhat, separate_runs
from pycmi.inference.rule import EVIDENCE
from pycmi.sampling.posterior import Draws, Posterior

MOST_RHAT = 1.05
LEAST_ESS = 100
# Stricter than the warning's limit, because a run that stops at its first good R-hat flatters it.
STOPPING_RHAT = 1.03
# With this share of one chain above zero, better mixing might change the decision.
NOTABLE_EVIDENCE = 0.9
# Chains whose means lie closer than this many nats tell the reader the same thing.
NEGLIGIBLE_GAP = 0.02


class Doubt(IntEnum):
    """The most that the chains leave open about a quantity."""

    NONE = 0
    DIGITS = 1  # They agree, on few effective draws.
    SIZE = 2  # They differ on the estimate, but each makes the same decision.
    DECISION = 3


def doubts(information: Draws) -> list[Doubt]:
    """Grade each quantity of (chains, draws, quantities)."""
    grades = [Doubt.NONE] * information.shape[2]
    for j in np.flatnonzero(_matters(information)):
        draws = information[..., j]
        if (disagreement := rhat(draws)) > MOST_RHAT:
            decisions = np.mean(separate_runs(draws) > 0, axis=1) > EVIDENCE
            alike = np.isfinite(disagreement) and decisions.all() == decisions.any()
            grades[j] = Doubt.SIZE if alike else Doubt.DECISION
        elif ess_bulk(draws) < LEAST_ESS:
            grades[j] = Doubt.DIGITS
    return grades


def convergence_notes(names: Sequence[Hashable], information: Draws) -> tuple[Warning, ...]:
    """Return a warning if the chains leave a conclusion or a sizeable estimate in doubt."""
    graded: dict[Doubt, dict[Hashable, Draws]] = {}
    for j, doubt in enumerate(doubts(information)):
        graded.setdefault(doubt, {})[names[j]] = information[..., j]
    if (worst := max(graded)) is Doubt.NONE:
        return ()
    findings = [_finding(doubt, graded[doubt]) for doubt in sorted(graded, reverse=True)]
    advice = "Raise draws or thin." if worst is Doubt.DIGITS else "Raise burn, and draws or thin."
    return (ConvergenceWarning(" ".join([*findings, advice])),)


def _finding(doubt: Doubt, quantities: dict[Hashable, Draws]) -> str:
    names, draws = listing(quantities), quantities.values()
    if doubt is Doubt.NONE:
        return "The checks found no fault in the other predictors' numbers."
    if doubt is Doubt.DIGITS:
        return (
            f"There are too few effective draws for {names} (as few as "
            f"{int(min(map(ess_bulk, draws)))}; {LEAST_ESS} are needed). The chains agree there, "
            f"so the estimates hold to about {2 * max(map(mcse, draws)):.2g} nats, but P(>0) and "
            "the ends of the intervals are rough."
        )
    worst = max(map(rhat, draws))
    measure = f"R-hat up to {worst:.2f}" if np.isfinite(worst) else "too few draws for R-hat"
    if doubt is Doubt.DECISION:
        return (
            f"The chains have not converged for {names} ({measure}). Rely on none of the numbers "
            "there: another seed may even decide otherwise."
        )
    gap = max(np.ptp(separate_runs(each).mean(axis=1)) for each in draws)
    return (
        f"The chains have not converged for {names} ({measure}). Every chain makes the same "
        f"decision there, but their estimates differ by up to {gap:.2g} nats, so do not quote "
        "those estimates or intervals."
    )


def time_notes(posterior: Posterior) -> tuple[Warning, ...]:
    """Return a warning if ``max_time`` made the run shorter than it would have been."""
    if not posterior.out_of_time:
        return ()
    settings = posterior.settings
    return (
        ConvergenceWarning(
            f"max_time ended the run early, at burn={settings.burn}, draws={settings.draws} and "
            f"thin={settings.thin}. Short chains can agree and still miss a predictor, so allow "
            "more time before you publish."
        ),
    )


def unconverged(information: Draws) -> bool:
    """Say whether a longer run is called for, by one quantity's draws or by a column of each."""
    information = np.atleast_3d(information)
    return any(
        rhat(draws) > STOPPING_RHAT
        or (np.mean(draws > 0) > EVIDENCE and ess_bulk(draws) < LEAST_ESS)
        for draws in np.moveaxis(information, 2, 0)[_matters(information)]
    )


def close_calls(names: Sequence[Hashable], information: Draws) -> list[str]:
    """Name the decisions that lie within two Monte Carlo errors of the rule's limit."""
    signs = information > 0
    margins = np.abs(signs.mean(axis=(0, 1)) - EVIDENCE)
    varied = np.flatnonzero(signs.any(axis=(0, 1))).tolist()
    close = [names[j] for j in varied if margins[j] < 2 * mcse(signs[..., j].astype(float))]
    if not close:
        return []
    return [
        f"P(>0) is within Monte Carlo error of {EVIDENCE} for {listing(close)}, so another seed "
        "may decide otherwise."
    ]


def harmless_rhats(names: Sequence[Hashable], information: Draws, rhats: Draws) -> list[str]:
    """Explain the high R-hats that raised no warning."""
    harmless = list(compress(names, (rhats > MOST_RHAT) & ~_matters(information)))
    if not harmless:
        return []
    return [
        f"R-hat is above {MOST_RHAT} for {listing(harmless)}, but there no chain comes near "
        f"selection and the chains' estimates agree within {NEGLIGIBLE_GAP} nats."
    ]


def _matters(information: Draws) -> NDArray[np.bool_]:
    """Say for each quantity whether a chain leans to dependence, or they differ on the estimate.

    A predictor without effect enters the model in rare bursts. Its R-hat can be high while
    every chain agrees that there is nothing to report.
    """
    runs = separate_runs(information)
    evidence, gaps = np.mean(runs > 0, axis=1).max(axis=0), np.ptp(runs.mean(axis=1), axis=0)
    return np.asarray((evidence > NOTABLE_EVIDENCE) | (gaps > NEGLIGIBLE_GAP))
