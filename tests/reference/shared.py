"""The effects that rows in groups and in time share, from their covariance matrix."""

import numpy as np
from scipy.special import expit

CENTRES, SCALES, REACH, LEAST_WHITE = np.array([0, 0, 1]), np.array([2, 1, 2]), 14, 0.03
LEAST_MEMORY = 0.3


def white(collection, free):
    """The factor on the variance of a row's own noise."""
    return 1 - collection.timed * (1 - LEAST_WHITE) * expit(-free[..., 1])


def covariance(collection, free):
    """Return (..., rows, rows), for (..., 3) free coordinates."""
    free = free[..., None, None, :]
    total = collection.grouped * np.exp(free[..., 0])
    if collection.timed:
        memory = LEAST_MEMORY + (1 - LEAST_MEMORY) * expit(free[..., 2])
        apart = np.abs(collection.time[:, None] - collection.time)
        total = total + (1 - white(collection, free)) / (1 - memory**2) * memory**apart
    return total * (collection.codes[:, None] == collection.codes)


def draw_prior(collection, chains, parts, rng):
    ends = expit((np.array([[-REACH], [REACH]]) - CENTRES) / SCALES)
    shares = rng.uniform(*ends, size=(chains, parts, 3))
    free = CENTRES + SCALES * np.log(shares / (1 - shares))
    variances, vectors = np.linalg.eigh(covariance(collection, free))
    effect = np.vecdot(
        vectors, (np.sqrt(variances.clip(0)) * rng.normal(size=variances.shape))[..., None, :]
    )
    return {
        "process": free,
        "effect": effect,
        "forecast": np.zeros((*effect.shape, 2), np.float32),
        "white": white(collection, free),
    }
