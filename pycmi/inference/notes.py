"""Deciding when a fit deserves a warning or a remark."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from pycmi.data.names import listing
from pycmi.exceptions import ConvergenceWarning, TruncationWarning
from pycmi.inference.diagnostics import ess_bulk, mcse, rhat, separate_runs
from pycmi.inference.fit import Fit
from pycmi.inference.rule import EVIDENCE
from pycmi.sampling.posterior import Draws

MOST_RHAT = 1.05
LEAST_ESS = 100
# Stricter than the warning's limit, because a run that stops at its first good R-hat flatters it.
STOPPING_RHAT = 1.03
# With this share of one chain above zero, better mixing might change the decision.
NOTABLE_EVIDENCE = 0.9
# Chains whose means lie closer than this many nats tell the reader the same thing.
NEGLIGIBLE_GAP = 0.02
# The share of draws in which the model may be at a limit of its size.
MOST_SATURATION = 0.1


def convergence_notes(quantities: Mapping[Hashable, Draws]) -> tuple[Warning, ...]:
    """Return a warning if the chains leave a conclusion or a sizeable estimate in doubt."""
    measured = {name: (rhat(d), ess_bulk(d)) for name, d in quantities.items() if matters(d)}
    unmixed = {name: r for name, (r, _) in measured.items() if r > MOST_RHAT}
    scarce = {name: ess for name, (_, ess) in measured.items() if ess < LEAST_ESS}
    scarce = {name: ess for name, ess in scarce.items() if name not in unmixed}
    findings = []
    if unmixed:
        worst = max(unmixed.values())
        measure = f"R-hat up to {worst:.2f}" if np.isfinite(worst) else "too few draws for R-hat"
        findings.append(f"The chains have not converged for {listing(unmixed)} ({measure}).")
    if scarce:
        findings.append(
            f"There are too few effective draws for {listing(scarce)} "
            f"(as few as {int(min(scarce.values()))}; {LEAST_ESS} are needed)."
        )
    advice = "Another seed may give other results. Raise burn, and draws or thin."
    return (ConvergenceWarning(" ".join([*findings, advice])),) if findings else ()


def unconverged(information: Draws) -> bool:
    """Say whether a longer run is called for, by one quantity's draws or by a column of each."""
    quantities = np.moveaxis(np.atleast_3d(information), 2, 0)
    return any(
        rhat(draws) > STOPPING_RHAT
        or (np.mean(draws > 0) > EVIDENCE and ess_bulk(draws) < LEAST_ESS)
        for draws in filter(matters, quantities)
    )


def truncation_notes(fit: Fit) -> tuple[Warning, ...]:
    """Return a warning if the mixture often ran out of components, or a regression of terms."""
    components, mixture, chains = fit.model.components, fit.posterior.mixture, fit.posterior.chains
    texts = {
        mixture.saturated: (
            f"The mixture used all of its components ({components}) in {{:.0%}} of the draws. "
            f"Fit again with components={2 * components} to see whether the results change."
        ),
        mixture.out_of_terms: (
            "The regression used all of its terms in {:.0%} of the draws, so it may miss weak "
            "predictors and understate the others. Fit again with fewer predictors."
        ),
    }
    shares = {text: np.mean(list(map(binds, chains))) for binds, text in texts.items()}
    return tuple(
        TruncationWarning(text.format(share))
        for text, share in shares.items()
        if share > MOST_SATURATION
    )


def fdr_notes(fit: Fit) -> tuple[Warning, ...]:
    """Return a warning if this model does not keep to a false discovery rate."""
    if fit.keeps_error_rates:
        return ()
    return (
        UserWarning(
            f"{fit.model.kind} gives irrelevant predictors too much evidence, so its share "
            "of false discoveries is far above fdr. Use CMI to control that rate."
        ),
    )


def rejection_notes(fit: Fit) -> tuple[Warning, ...]:
    """Return a warning if this model's rejection of independence cannot be taken at its word."""
    if fit.keeps_error_rates or len(fit.table.predictors) == 1:
        return ()
    return (
        UserWarning(
            f"When predictors depend on one another, {fit.model.kind} often rejects "
            "independence that is true. Confirm this result with CMI."
        ),
    )


def close_calls(quantities: Mapping[Hashable, Draws]) -> list[str]:
    """Name the decisions that lie within two Monte Carlo errors of the rule's limit."""
    signs = {name: (draws > 0).astype(float) for name, draws in quantities.items()}
    close = [name for name, s in signs.items() if abs(s.mean() - EVIDENCE) < 2 * mcse(s)]
    if not close:
        return []
    return [
        f"P(>0) is within Monte Carlo error of {EVIDENCE} for {listing(close)}, so another seed "
        "may decide otherwise."
    ]


def harmless_rhats(quantities: Mapping[Hashable, Draws], rhats: Iterable[float]) -> list[str]:
    """Explain the high R-hats that raised no warning."""
    rows = zip(quantities.items(), rhats, strict=True)
    harmless = [name for (name, draws), rhat in rows if rhat > MOST_RHAT and not matters(draws)]
    if not harmless:
        return []
    return [
        f"R-hat is above {MOST_RHAT} for {listing(harmless)}, but there no chain comes near "
        f"selection and the chains' estimates agree within {NEGLIGIBLE_GAP} nats."
    ]


def matters(draws: Draws) -> bool:
    """Say whether some chain leans to dependence, or the chains differ on the estimate.

    A predictor without effect enters the model in rare bursts. Its R-hat can be high while
    every chain agrees that there is nothing to report.
    """
    runs = separate_runs(draws)
    evidence = np.mean(runs > 0, axis=1).max()
    return bool(evidence > NOTABLE_EVIDENCE or np.ptp(runs.mean(axis=1)) > NEGLIGIBLE_GAP)
