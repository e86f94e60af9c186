"""The paper's sampler in plain NumPy, a function for each step of its supplement.

It takes its random numbers in the compiled sampler's order, so the two agree draw for draw.
"""

import numpy as np
from scipy.special import expit, log_ndtr, softmax

from pycmi._kernels.common import numerics

BATCH = 64  # latent predictors whose first tries are drawn together


def sweep(state, data, prior, rng):
    """Update the state in place, and return the number of rows in each component."""
    labels = draw_labels(state, data, rng)
    counts = np.bincount(labels, minlength=len(state["log_weights"]))
    for h, stream in enumerate([open_stream(rng) for _ in counts]):
        rows = labels == h
        x = data.regressors[rows]
        y = draw_latent_responses(state, h, x, data.response[rows], stream)
        latent = draw_latent_predictors(state, h, data, rows, stream)
        update_means(state, h, latent, prior, stream)
        update_variances(state, h, latent, prior, stream)
        update_noise_variance(state, h, x, y, data.response_variance, prior, stream)
        update_coefficients(state, h, x, y, stream)
        update_slab_variances(state, h, prior, stream)
    update_inclusion(state, prior, rng)
    update_sticks(state, counts, rng)
    update_concentration(state, prior, rng)
    return counts


def update_sticks(state, counts, rng):
    """Step 1."""
    later = counts.sum() - np.cumsum(counts)
    log_rest = 0.0
    for h in range(len(counts) - 1):
        taken = log_gamma(1 + counts[h], rng)
        left = log_gamma(state["concentration"][0] + later[h], rng)
        state["log_weights"][h] = log_rest + taken - np.logaddexp(taken, left)
        log_rest += left - np.logaddexp(taken, left)
    state["log_weights"][-1] = log_rest


def update_concentration(state, prior, rng):
    """Step 2. The last weight is the product of every 1 - V."""
    shape = prior.concentration_shape + len(state["log_weights"]) - 1
    rate = prior.concentration_rate - state["log_weights"][-1]
    state["concentration"][0] = rng.gamma(shape) / rate


def draw_labels(state, data, rng):
    """Step 3."""
    shares = softmax(log_densities(state, data), axis=1).cumsum(axis=1)
    return (shares[:, :-1] <= rng.random((len(shares), 1))).sum(axis=1)


def update_means(state, h, latent, prior, rng):
    """Step 4."""
    spread = 1 / (len(latent) / state["variances"][h] + 1 / prior.mean_variance)
    centre = spread * latent.sum(axis=0) / state["variances"][h]
    state["means"][h] = rng.normal(centre, np.sqrt(spread))


def update_variances(state, h, latent, prior, rng):
    """Step 5."""
    scale = prior.variance_scale + ((latent - state["means"][h]) ** 2).sum(axis=0) / 2
    shape = prior.variance_shape + len(latent) / 2
    state["variances"][h] = scale / rng.gamma(shape, size=len(scale))


def update_noise_variance(state, h, x, y, response_variance, prior, rng):
    """Step 6."""
    residuals = y - x @ state["coefficients"][h]
    scale = prior.variance_scale * response_variance + residuals @ residuals / 2
    state["noise_variances"][h] = scale / rng.gamma(prior.variance_shape + len(y) / 2)


def update_coefficients(state, h, x, y, rng):
    """Step 7."""
    beta, noise = state["coefficients"][h], state["noise_variances"][h]
    for j, slab in enumerate(state["slab_variances"][h]):
        beta[j] = 0
        spread = 1 / (x[:, j] @ x[:, j] / noise + 1 / slab)
        centre = spread * (x[:, j] @ (y - x @ beta)) / noise
        evidence = log_normal(0, 0, slab) - log_normal(0, centre, spread)
        if rng.random() >= expit(-state["inclusion_log_odds"][0] - evidence):
            beta[j] = rng.normal(centre, np.sqrt(spread))


def update_slab_variances(state, h, prior, rng):
    """Step 8."""
    beta = state["coefficients"][h]
    shapes = prior.slab_shape + (beta != 0) / 2
    gammas = [rng.normal() ** 2 / 2 if shape == 0.5 else rng.gamma(shape) for shape in shapes]
    state["slab_variances"][h] = (prior.slab_scale + beta**2 / 2) / gammas


def update_inclusion(state, prior, rng):
    """Step 9, as the log odds of 1 - p0."""
    included = log_gamma(prior.exclusion_b + (state["coefficients"] != 0).sum(), rng)
    excluded = log_gamma(prior.exclusion_a + (state["coefficients"] == 0).sum(), rng)
    state["inclusion_log_odds"][0] = included - excluded


def draw_latent_responses(state, h, x, response, rng):
    """Steps 10 and 11(a)."""
    y, fitted = response[:, 0].copy(), x @ state["coefficients"][h]
    for i in np.flatnonzero(response[:, 2] > 0):
        y[i] = truncated_normal(fitted[i], state["noise_variances"][h], *response[i, :2], rng)
    return y


def draw_latent_predictors(state, h, data, rows, rng):
    """Step 11(b, c)."""
    latent, cell = data.regressors[rows, 1:], data.cell[:, rows]
    rounded = np.argwhere(cell.T >= 0)
    for start in range(0, len(rounded), BATCH):
        batch = rounded[start : start + BATCH]
        for (i, j), uniforms in zip(batch, rng.random((len(batch), 2)), strict=True):
            kernel = state["means"][h, j], state["variances"][h, j], *data.cells[cell[j, i], :2]
            tried = try_truncated_normal(*kernel, *uniforms)
            latent[i, j] = truncated_normal(*kernel, rng) if tried is None else tried
    return latent


def log_densities(state, data):
    """Return log of pi_h f(y_i | x_i, theta_h) f(x_i | theta_h), as (rows, components)."""
    kernels = log_normal(data.regressors[:, 1:, None], state["means"].T, state["variances"].T)
    j, i = np.nonzero(data.cell >= 0)
    lo, hi = data.cells[data.cell[j, i], :2].T[..., None]
    kernels[i, j] = log_mass(lo, hi, state["means"].T[j], state["variances"].T[j])

    fitted, noise = data.regressors @ state["coefficients"].T, state["noise_variances"]
    lo, hi, width = data.response.T
    exact = width == 0
    likelihood = np.empty_like(fitted)
    likelihood[exact] = log_normal(lo[exact, None], fitted[exact], noise)
    likelihood[~exact] = log_mass(lo[~exact, None], hi[~exact, None], fitted[~exact], noise)
    return state["log_weights"] + kernels.sum(axis=1) + likelihood


def log_normal(x, mean, variance):
    return -((x - mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2


def log_mass(lo, hi, mean, variance):
    """Return log P(lo < X < hi), working in whichever tail is nearer."""
    a, b = (lo - mean) / np.sqrt(variance), (hi - mean) / np.sqrt(variance)
    near, far = log_ndtr(np.where(a > 0, -a, b)), log_ndtr(np.where(a > 0, -b, a))
    return near + np.log(-np.expm1(far - near))


def log_gamma(shape, rng):
    if shape >= 1:
        return np.log(rng.gamma(shape))
    return np.log(rng.gamma(shape + 1)) - rng.exponential() / shape


def truncated_normal(mean, variance, lo, hi, rng):
    """Use the compiled variate, which has its own tests, so as to use the same random numbers."""
    sd = np.sqrt(variance)
    return mean + sd * numerics.truncated_normal(rng, (lo - mean) / sd, (hi - mean) / sd, 1)[0]


def try_truncated_normal(mean, variance, lo, hi, position, height):
    """Propose a point of a finite interval, and keep it in proportion to its density."""
    if np.isinf(hi - lo):
        return None
    x, highest = lo + (hi - lo) * position, np.clip(mean, lo, hi)
    log_ratio = log_normal(x, mean, variance) - log_normal(highest, mean, variance)
    return x if height < np.exp(log_ratio) else None


def open_stream(rng):
    """Give a component its own random numbers, as the compiled sampler does for its threads."""
    bits = np.random.SFC64(0)
    words = np.append(rng.bit_generator.random_raw(3), np.uint64(1))
    bits.state = bits.state | {"state": {"state": words}}
    return np.random.Generator(bits)
