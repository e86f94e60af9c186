"""The steps of the default model's sampler for one regression, in plain NumPy."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from pycmi._kernels.common import numerics
from tests.reference import cmi_model as model
from tests.reference.cmi_jumps import Move, Proposer, log_normal, log_terms_prior
from tests.reference.cmi_variates import accept, log_dirichlet, pick, pick_any

PRECISION_PRIOR = stats.gamma(model.PRECISION_SHAPE, scale=1 / model.PRECISION_RATE)


@dataclass(frozen=True)
class Rows:
    """The rows that have the response, completed by their experts and their exact scores."""

    values: np.ndarray
    experts: np.ndarray
    scores: np.ndarray

    def own(self, by_expert):
        return by_expert[self.experts, np.arange(len(self.experts))]

    def sds(self, regression):
        return self.own(regression.sds(self.values))

    def residuals(self, regression):
        """Return them standardised."""
        residuals = regression.transform(self.scores) - self.own(regression.means(self.values))
        return residuals / self.sds(regression)

    def design(self, terms):
        owned = [(term.expert == model.ALL) | (term.expert == self.experts) for term in terms]
        return np.transpose(np.multiply([term(self.values) for term in terms], owned))


def update_regression(regression, values, data, r, prior, rng):
    """Return regression number r after one sweep."""
    variables = data.available[r]
    moves = 20 + variables
    proposer = Proposer(regression, data.neighbours[:variables, :variables], prior, rng)
    rows = draw_rows(regression, values, data.lower[r], data.upper[r], rng)
    regression.sizes = np.bincount(rows.experts, minlength=model.EXPERTS)
    if not data.binary[r]:
        update_experts(regression, rows, prior, rng)
        for attempt in range(moves // 3):
            if attempt % 4 == 3:
                move = propose_coefficient(regression, rows, rng)
            else:
                move = proposer.propose(regression.variance, in_mean=False)
            if move:
                regression = try_variance_move(regression, rows, move, proposer, prior, rng)
        update_slopes(regression, rows, prior, rng)
    regression = update_mean_terms(regression, rows, moves, proposer, prior, rng)
    update_coefficients(regression, rows, prior, rng)
    return regression


def draw_rows(regression, values, lower, upper, rng):
    experts = pick(regression.expert_likelihoods(values, lower, upper), rng)
    seen = np.isfinite(lower) | np.isfinite(upper)
    lower, upper = lower[seen], upper[seen]
    rows = Rows(values[:, seen], experts[seen], lower.copy())
    means, sds = rows.own(regression.means(rows.values)), rows.sds(regression)
    lo, hi = ((regression.transform(bound) - means) / sds for bound in (lower, upper))
    hidden = lower < upper
    noise = [numerics.truncated_normal(rng, lo[i], hi[i], 1)[0] for i in np.flatnonzero(hidden)]
    rows.scores[hidden] = regression.invert(means[hidden] + sds[hidden] * noise)
    return rows


def update_experts(regression, rows, prior, rng):
    def draw_precision(old, shape, rate, residuals):
        return rng.gamma(shape + len(residuals) / 2) / (rate + residuals @ residuals / old / 2)

    residuals, shape = rows.residuals(regression), model.EXPERT_PRECISION_SHAPE
    for k, old in enumerate(regression.precisions):
        regression.precisions[k] = draw_precision(old, shape, shape, residuals[rows.experts == k])
    regression.precision = draw_precision(
        regression.precision,
        model.PRECISION_SHAPE,
        model.PRECISION_RATE,
        rows.residuals(regression),
    )
    regression.weights = np.exp(log_dirichlet(prior.expert_concentration + regression.sizes, rng))


def propose_coefficient(regression, rows, rng):
    if not regression.variance:
        return None
    position = pick_any(len(regression.variance), rng)
    term, step = regression.variance[position], np.exp(2 * rng.random())
    coefficient = rng.normal(term.coefficient, step * np.sqrt(2 / len(rows.scores)))
    return Move(position, replace(term, coefficient=coefficient), 0)


def with_variance(regression, terms, rows):
    """Replace the variance's terms, and shift log g so that the mean log variance stays."""
    new = replace(regression, variance=terms)
    shift = 2 * np.mean(np.log(rows.sds(new) / rows.sds(regression)))
    return replace(new, precision=regression.precision * np.exp(shift))


def scoring_step(regression, term, rows):
    """Return the mean and variance that propose the coefficient of a further term."""
    column = term.clipped(rows.values)
    column -= column.mean()
    variance = 1 / (column @ column / 2 + 1 / term.slab)
    return variance * column @ rows.residuals(regression) ** 2 / 2, variance


def try_variance_move(old, rows, move, proposer, prior, rng):
    def log_posterior(regression):
        """Over log g, which the move only shifts."""
        return (
            np.sum(-(rows.residuals(regression) ** 2) / 2 - np.log(rows.sds(regression)))
            + (PRECISION_PRIOR.logpdf(regression.precision) + np.log(regression.precision))
            + log_terms_prior(regression, proposer.variables, prior)
            + sum(log_normal(term.coefficient, 0, term.slab) for term in regression.variance)
        )

    log_hastings = move.log_hastings
    if move.dropped is None:
        mean, variance = scoring_step(old, move.added, rows)
        born = replace(move.added, coefficient=rng.normal(mean, np.sqrt(variance)))
        move = replace(move, added=born)
        log_hastings -= log_normal(born.coefficient, mean, variance)
    new = with_variance(old, move.apply(old.variance), rows)
    if move.added is None:
        gone = old.variance[move.dropped]
        log_hastings += log_normal(gone.coefficient, *scoring_step(new, gone, rows))
    if not accept(log_posterior(new) - log_posterior(old) + log_hastings, rng):
        return old
    proposer.adopt(move, old.variance)
    return new


def linear_model(regression, rows):
    """Return the design over each row's sd, and the coefficients' posterior precision."""
    design = rows.design(regression.mean) / rows.sds(regression)[:, None]
    return design, design.T @ design + np.diag([1 / term.slab for term in regression.mean])


def target_of(regression, rows):
    return regression.transform(rows.scores) / rows.sds(regression)


def log_evidence(regression, rows):
    """Return the log likelihood with the coefficients integrated out, up to a constant."""
    (design, precision), target = linear_model(regression, rows), target_of(regression, rows)
    squares = target @ (target - design @ np.linalg.solve(precision, design.T @ target))
    log_slabs = sum(np.log(term.slab) for term in regression.mean)
    return -(squares + np.linalg.slogdet(precision)[1] + log_slabs) / 2


def update_slopes(regression, rows, prior, rng):
    slopes, shape = regression.slopes, prior.transform_shape
    counts = np.histogram(rows.scores, model.EDGES)[0]
    design, precision = linear_model(regression, rows)
    ramps = model.ramps(rows.scores) / rows.sds(regression)[:, None]
    form = ramps.T @ (ramps - design @ np.linalg.solve(precision, design.T @ ramps))

    def log_posterior(slopes):
        log_jacobian = counts @ np.log(slopes)
        log_prior = np.sum((shape - 1) * np.log(slopes) - shape * slopes)
        return log_prior + log_jacobian - slopes @ form @ slopes / 2

    for k in 3 * [*range(len(slopes))]:
        # The step suits the curvature near the mode, and does not depend on the slope itself.
        others = np.arange(len(slopes)) != k
        power, linear = shape + counts[k], shape + form[k, others] @ slopes[others]
        near_mode = np.roots([form[k, k], linear, -power]).max()
        new = slopes.copy()
        new[k] = rng.normal(slopes[k], 2.4 / np.sqrt(form[k, k] + power / near_mode**2))
        if new[k] > 0 and accept(log_posterior(new) - log_posterior(slopes), rng):
            slopes[k] = new[k]


def update_mean_terms(regression, rows, moves, proposer, prior, rng):
    def log_posterior(regression):
        log_prior = log_terms_prior(regression, proposer.variables, prior)
        return log_prior + log_evidence(regression, rows)

    present = log_posterior(regression)
    for _ in range(moves):
        if move := proposer.propose(regression.mean, in_mean=True):
            new = replace(regression, mean=move.apply(regression.mean))
            proposed = log_posterior(new)
            if accept(proposed - present + move.log_hastings, rng):
                proposer.adopt(move, regression.mean)
                regression, present = new, proposed
    return regression


def update_coefficients(regression, rows, prior, rng):
    design, precision = linear_model(regression, rows)
    noise, gammas = np.zeros((2, len(precision)))
    for t in reversed(range(len(precision))):
        noise[t] = rng.normal()
        if t >= model.INTERCEPTS:
            gammas[t] = rng.gamma(1 + 1 / 2)
    coefficients = np.linalg.solve(precision, design.T @ target_of(regression, rows))
    coefficients += np.linalg.solve(np.linalg.cholesky(precision).T, noise)
    for t, (term, value) in enumerate(zip(regression.mean, coefficients, strict=True)):
        slab = (prior.slab_scale**2 + value**2 / 2) / gammas[t] if term.factors else term.slab
        regression.mean[t] = replace(term, coefficient=value, slab=slab)
