"""From draws of information to intervals and decisions."""

import numpy as np
from numpy.typing import NDArray

from pycmi.arguments import number_between
from pycmi.sampling.posterior import Draws

# Dependence is declared when more than this share of the draws lies above zero.
EVIDENCE = 0.95
# The 90% interval's lower limit is above zero just when the rule declares dependence.
ALPHA = 0.10


def credible_limits(draws: Draws, alpha: float) -> Draws:
    """Return the lower and upper equal-tailed limits, pooling the first two axes."""
    tail = number_between("alpha", alpha, 0, 1) / 2
    # Limits that are draws themselves keep an exact zero exact.
    return np.quantile(draws, [tail, 1 - tail], axis=(0, 1), method="inverted_cdf")


def standard_deviation(draws: Draws) -> float:
    """Return the standard deviation of one quantity, or 0 from a single draw."""
    return float(draws.std(ddof=min(draws.size - 1, 1)))


def within_fdr(evidence: Draws, fdr: float) -> NDArray[np.bool_]:
    """Choose the most predictors whose mean chance of being false is at most ``fdr``.

    Equal evidence is treated equally. A predictor more likely false than true is never chosen,
    even where many certain ones leave room for it.
    """
    chosen = np.zeros(len(evidence), dtype=bool)
    for cut in np.unique(evidence[evidence > 0.5])[::-1]:
        if np.mean(1 - evidence[evidence >= cut]) > fdr + 1e-12:
            break
        chosen = evidence >= cut
    return chosen
