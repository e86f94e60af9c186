"""The joint-distribution test of a sampler (Geweke 2004), for any model.

Draw parameters from the prior and data given them. A correct sweep leaves that joint distribution
unchanged, and so does redrawing the data. So however often the two alternate, any statistic keeps
its mean. Many short chains, each from an exact start, make the differences independent: the
z-scores need no estimate of autocorrelation, and slow mixing cannot raise a false alarm.
"""

import numpy as np


def z_scores(draw_prior, draw_data, sweep, statistics, *, chains, steps, rng):
    """Return each statistic's z-score for a drift in its mean; standard normal if all is well.

    ``draw_prior(rng)`` returns a state and ``draw_data(state, rng)`` a data set.
    ``sweep(state, data, rng)`` updates the state in place. ``statistics(state, data)`` returns a
    dict of numbers, which should have light tails.
    """
    drifts = []
    for _ in range(chains):
        state = draw_prior(rng)
        data = draw_data(state, rng)
        before = statistics(state, data)
        sweep(state, data, rng)
        for _ in range(steps - 1):
            data = draw_data(state, rng)
            sweep(state, data, rng)
        after = statistics(state, data)
        drifts.append([after[name] - before[name] for name in before])
    return drift_scores(dict(zip(before, np.transpose(drifts), strict=True)))


def drift_scores(drifts):
    """Return z-scores from each statistic's change in every chain."""
    return {name: d.mean() / d.std(ddof=1) * np.sqrt(len(d)) for name, d in drifts.items()}


def failures(scores, limit=4.2):
    """Return the scores beyond the limit, or NaN. By chance, one score in 37,000 is."""
    return {name: round(float(z), 1) for name, z in scores.items() if not abs(z) < limit}
