"""The default model's information by brute force, for a few rows and predictors."""

import itertools

import numpy as np
from scipy.special import logsumexp, softmax

from tests.reference import cmi_model as model


def rule(data, variable, step):
    """Return nodes and weights that integrate over a predictor. No panel straddles a tie's end."""
    if variable >= data.scores.shape[1]:
        levels = model.levels_of(data, 1 + variable - data.scores.shape[1])
        return levels, np.ones(len(levels))
    ends = np.reshape(model.ties_of(data, variable), (-1, 3))[:, :2]
    edges = np.union1d(np.arange(-6, 6.01, step), ends[np.isfinite(ends)])
    nodes, weights = np.polynomial.legendre.leggauss(3)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


def log_predictive(state, data, given, step):
    """Return each row's log f(y | the given variables)."""
    observed, d = model.completed(state, data), data.scores.shape[1]
    hidden = [j for j in range(observed.shape[1]) if j not in given]
    rules = [rule(data, j, step) for j in hidden]
    nodes, weights = (np.array([*itertools.product(*(r[k] for r in rules))]) for k in (0, 1))
    x = np.repeat(observed[None], len(nodes), axis=0)
    x[..., hidden] = nodes[:, None]
    values = np.repeat(model.values_of(state, data)[:, None], len(nodes), axis=1)
    for j in hidden:
        if j < d:
            values[j] = model.snap(x[..., j], model.ties_of(data, j))
        else:
            values[j] = state["level_values"][x[..., j].astype(int)]

    fitted = model.regressions(state)
    for regression in fitted:  # an expert that holds no row takes no part
        regression.weights *= regression.sizes > 0
    log_densities = logsumexp(model.log_joint(state, data, x), axis=0)
    shares = softmax(log_densities + np.log(weights).sum(axis=1, keepdims=True), axis=0)
    return np.log(np.sum(shares * model.likelihoods(fitted, values, data), axis=0))


def log_ratios(state, data, x, given, step=0.1):
    """Return log f(y | x, given) - log f(y | given) for the rows that have every response."""
    x, given = (list(data.variable_of[list(group)]) for group in (x, given))
    above, below = (log_predictive(state, data, known, step) for known in (x + given, given))
    return (above - below)[data.complete]
