"""Random choices that spend a Generator's stream as the default model's kernels do."""

import numpy as np
from scipy.special import log_softmax

from tests.reference.kunihama_dunson import log_gamma


def pick(weights, rng):
    """Choose along the first axis, in proportion to the weights."""
    reached = np.cumsum(weights, axis=0)
    return (reached[:-1] <= rng.random(reached.shape[1:]) * reached[-1]).sum(axis=0)


def pick_key(chances, rng):
    return list(chances)[pick(list(chances.values()), rng)]


def pick_any(count, rng):
    return int(rng.random() * count)


def accept(log_ratio, rng):
    return -rng.standard_exponential() < log_ratio


def log_dirichlet(shapes, rng):
    return log_softmax([log_gamma(shape, rng) for shape in shapes])


def wishart(freedom, inverse_scale, rng):
    d = len(inverse_scale)
    bartlett = np.zeros((d, d))
    for j in range(d):
        bartlett[j + 1 :, j] = rng.standard_normal(d - j - 1)
        bartlett[j, j] = np.sqrt(rng.chisquare(freedom - j))
    root = np.linalg.solve(np.linalg.cholesky(inverse_scale).T, bartlett)
    return root @ root.T
