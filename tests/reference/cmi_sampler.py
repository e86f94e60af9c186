"""The default model's sampler in plain NumPy: the sweep, and the steps for the predictors.

It takes its random numbers in the compiled sampler's order, so the two agree draw for draw. Where
the kernels update a ratio or a factor, this works out both densities in full.
"""

import numpy as np
from scipy import stats
from scipy.special import softmax

from tests.reference import cmi_model as model
from tests.reference.cmi_regression import update_regression
from tests.reference.cmi_variates import accept, log_dirichlet, pick, pick_any, wishart

MOST_GIBBS_STEPS = 4


def sweep(state, data, prior, rng):
    """Update the state in place."""
    number = state["sweeps"][0]
    period = 3 if number < 500 else max(3, data.scores.shape[1] // 4)
    if number % period == 0:
        if number > 0:
            update_labels(state, data, rng)
        update_components(state, data, prior, rng)
    fitted = model.regressions(state)
    for k in np.flatnonzero(data.unordered):
        update_level_values(state, data, fitted, k, rng)
    if len(data.gap_rows):
        update_gaps(state, data, fitted, rng)
    for r, regression in enumerate(fitted):
        values = model.values_of(state, data)
        update_regression(regression, values, data, r, prior, rng).write(state, r)
    state["sweeps"] += 1


def update_labels(state, data, rng):
    labels = pick(softmax(model.log_joint(state, data, model.completed(state, data)), axis=0), rng)
    state["retention"][0] = np.mean(labels == state["labels"])
    state["labels"][:] = labels


def update_components(state, data, prior, rng):
    """Effects that touch no row, and empty components, are integrated out until their turn."""
    scores, codes = model.split(model.completed(state, data), data)
    design = np.eye(len(data.level_prior))[codes].sum(axis=1)  # (rows, levels)
    members = state["labels"] == np.arange(len(state["roots"]))[:, None]
    counts = members @ design
    update_shares(state, data, counts, prior, rng)
    if scores.shape[1]:
        update_shrinkage(state, data, counts > 0, rng)
        update_freedom_and_scale(state, members.any(axis=1), rng)
        for h, rows in enumerate(members):
            update_covariance(state, data, h, scores[rows], design[rows], rng)
            update_effects(state, data, h, scores[rows], design[rows], rng)


def update_shares(state, data, counts, prior, rng):
    for log_shares, shapes in zip(state["log_shares"], data.level_prior + counts, strict=True):
        for k in range(1, data.codes.shape[1]):
            levels = model.levels_of(data, k)
            log_shares[levels] = log_dirichlet(shapes[levels], rng)
    state["log_weights"][:] = log_dirichlet(prior.concentration + counts[:, 0], rng)


def update_shrinkage(state, data, touched, rng):
    whitened = state["effects"] @ state["roots"]
    for k in range(data.codes.shape[1]):
        levels = model.levels_of(data, k)
        effects = whitened[:, levels][touched[:, levels]]
        rate = model.SHRINKAGE_RATE + np.sum(effects**2) / 2
        state["shrinkage"][k] = rng.gamma(model.SHRINKAGE_SHAPE + effects.size / 2) / rate


def update_freedom_and_scale(state, occupied, rng):
    precisions = (state["roots"] @ state["roots"].mT)[occupied]
    d = precisions.shape[1]

    def scale_given(freedom, precisions):
        """Return the degrees of freedom and inverse scale of the scale's Wishart."""
        inverse_scale = np.eye(d) * (2 * d + 2) / (freedom / 2) + precisions.sum(axis=0)
        return 2 * d + 2 + len(precisions) * freedom, inverse_scale

    def log_density(freedom):
        """Likelihood times prior over posterior, at any scale, integrates the scale out."""
        scale = freedom * np.eye(d)
        before, after = (
            stats.wishart.logpdf(scale, degrees, np.linalg.inv(inverse))
            for degrees, inverse in (scale_given(freedom, p) for p in (precisions[:0], precisions))
        )
        covariances = np.linalg.inv(precisions).T
        return (
            np.sum(stats.invwishart.logpdf(covariances, freedom, scale))
            + (before - after)
            + stats.norm.logpdf(np.log(freedom - d - 1), np.log(d + 10), model.FREEDOM_LOG_SD)
        )

    old, step = state["freedom"][0], np.exp(-2 * rng.random())
    new = d + 1 + (old - d - 1) * np.exp(step * rng.normal())
    if accept(log_density(new) - log_density(old), rng):
        state["freedom"][0] = new
    state["scale"][:] = np.tril(wishart(*scale_given(state["freedom"][0], precisions), rng))


def update_covariance(state, data, h, scores, design, rng):
    effects = state["effects"][h]
    shrinkage = np.repeat(state["shrinkage"], np.diff(data.first_level))
    scaled = (effects * np.sqrt(shrinkage)[:, None])[design.any(axis=0)]
    deviations = np.vstack([scores - design @ effects, scaled])
    scatter = state["scale"] + np.tril(state["scale"], -1).T + deviations.T @ deviations
    precision = wishart(state["freedom"][0] + len(deviations), scatter, rng)
    state["roots"][h] = np.linalg.cholesky(precision)


def update_effects(state, data, h, scores, design, rng):
    effects = state["effects"][h]
    for level, shrinkage in enumerate(np.repeat(state["shrinkage"], np.diff(data.first_level))):
        effects[level] = 0
        precision = design[:, level].sum() + shrinkage
        mean = design[:, level] @ (scores - design @ effects) / precision
        noise = np.linalg.solve(state["roots"][h].T, rng.standard_normal(len(mean)))
        effects[level] = mean + noise / np.sqrt(precision)


def log_likelihood_ratios(state, changes, data, fitted):
    """Compare each row's responses under the changed state and the present one."""
    new, old = (model.values_of(s, data) for s in (state | changes, state))
    with np.errstate(divide="ignore"):
        return np.log(model.likelihoods(fitted, new, data) / model.likelihoods(fitted, old, data))


def update_level_values(state, data, fitted, k, rng):
    """The proposal is reversible under the prior, so the likelihood alone decides."""
    levels, proposed = model.levels_of(data, k), state["level_values"].copy()
    for level in levels:
        step = min(1, 2 * np.exp(-4 * rng.random()))
        proposed[level] = rng.normal(np.sqrt(1 - step**2) * proposed[level], step)
    gains = log_likelihood_ratios(state, {"level_values": proposed}, data, fitted)
    codes = model.split(model.completed(state, data), data)[1][:, k]
    for level in levels:
        if accept(gains[codes == level].sum(), rng):
            state["level_values"][level] = proposed[level]


def update_gaps(state, data, fitted, rng):
    """The proposal is reversible under the row's component, so the likelihood alone decides."""
    x, (rows, variables) = model.completed(state, data), model.gap_cells(data)
    for row in data.gap_rows:
        missing = variables[rows == row]
        for _ in range(min(len(missing), MOST_GIBBS_STEPS)):
            j = missing[pick_any(len(missing), rng)]
            draw = draw_score if j < data.scores.shape[1] else draw_level
            x[row, j] = draw(state, data, state["labels"][row], x[row], j, rng)
    gains = log_likelihood_ratios(state, {"imputed": x[rows, variables]}, data, fitted)
    for row in data.gap_rows:
        if accept(gains[row], rng):
            state["imputed"][rows == row] = x[row, variables[rows == row]]


def draw_score(state, data, h, row, j, rng):
    scores, codes = model.split(row, data)
    mean = state["effects"][h, codes].sum(axis=0)
    covariance = np.linalg.inv(state["roots"][h] @ state["roots"][h].T)
    rest = np.arange(len(scores)) != j
    slopes = np.linalg.solve(covariance[rest][:, rest], covariance[rest, j])
    variance = covariance[j, j] - slopes @ covariance[rest, j]
    return rng.normal(mean[j] + slopes @ (scores - mean)[rest], np.sqrt(variance))


def draw_level(state, data, h, row, j, rng):
    levels = model.levels_of(data, 1 + j - data.scores.shape[1])
    candidates = np.tile(row, (len(levels), 1))
    candidates[:, j] = levels
    return levels[pick(softmax(model.log_joint(state, data, candidates)[h]), rng)]
