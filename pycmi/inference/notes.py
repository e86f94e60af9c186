"""Warnings about what a model can and cannot tell."""

from dataclasses import replace

import numpy as np

from pycmi.exceptions import RedundancyWarning, TruncationWarning
from pycmi.inference.fit import Fit
from pycmi.inference.rule import EVIDENCE
from pycmi.sampling.posterior import Query

# The share of draws in which the model may be at a limit of its size.
MOST_SATURATION = 0.1
# Predictors tell much together from this many nats, as a partial correlation of 0.43 would.
MUCH_TOGETHER = 0.1
# That is judged from this share of the draws, so that it adds little to the time of a fit.
GLIMPSE_SHARE, MOST_GLIMPSED = 0.05, 12
_MOST_NAMES_TYPED = 6


def together_notes(fit: Fit) -> tuple[Warning, ...]:
    """Return a warning if the unselected predictors add much together, and little one by one."""
    posterior, each = fit.posterior, fit.posterior.each
    if each is None:
        return ()
    chosen = np.mean(each > 0, axis=(0, 1)) > EVIDENCE
    rest, given = (tuple(np.flatnonzero(these).tolist()) for these in (~chosen, chosen))
    draws = int(GLIMPSE_SHARE * posterior.settings.draws * len(posterior.chains))
    draws = min(draws, posterior.settings.draws, MOST_GLIMPSED)
    if len(rest) < 2 or draws == 0:
        return ()
    if posterior.mixture.rough_bound(posterior.chains[0], rest) < MUCH_TOGETHER:
        return ()
    together = replace(posterior, chains=posterior.chains[:1]).glimpse(Query(rest, given), draws)
    singly = max(each.mean(axis=(0, 1))[~chosen].sum(), 0)
    if np.mean(together > 0) <= EVIDENCE or together.mean() < max(MUCH_TOGETHER, 2 * singly):
        return ()
    names = [fit.table.predictors[j].name for j in rest]
    if len(names) > _MOST_NAMES_TYPED:
        call = "results.test([...]) on a group of related ones"
    else:
        call = f"results.test({names!r})"
    command = "pycmi test"
    if fit.pvalues:
        call, command = "results.hierarchy() for the groups that matter", "add --hierarchy"
    return (
        RedundancyWarning(
            f"The {len(rest)} predictors that are not selected add about {together.mean():.2f} "
            f"nats together, but only {singly:.2f} in all when each is taken singly. They stand "
            f"in for one another, so do not drop them all. Call {call}, or results.search() for "
            f"a small set that suffices; on the command line, {command}."
        ),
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
