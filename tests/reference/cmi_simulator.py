"""The default model run forwards: parameters from the prior, and encoded data given them."""

from dataclasses import dataclass

import numpy as np

from pycmi.models.cmi import layout
from pycmi.models.cmi.encoding import Encoded
from tests.reference import cmi_model as model
from tests.reference.cmi_model import Factor, Regression, Term


@dataclass(frozen=True)
class Design:
    """What a table is made of. Ties are lists of (lowest, highest, middle) scores."""

    scored: list  # each scored predictor's ties
    discrete: list  # each discrete predictor's level values, or its number of unordered levels
    responses: list  # each response's ties, which are seen as intervals
    rows: int = 7
    components: int = 3
    missing: float = 0.0  # the chance of each predictor's cell, and of each response

    @property
    def predictors(self):
        return len(self.scored) + len(self.discrete)

    @property
    def unordered(self):
        return np.array([False, *map(np.isscalar, self.discrete)], np.intc)

    @property
    def binary(self):
        return np.array([len(t) == 2 and t[0][1] == t[1][0] for t in self.responses])

    @property
    def sizes(self):
        return [1, *(k if np.isscalar(k) else len(k) for k in self.discrete)]

    @property
    def level_prior(self):
        """Level l is given a frequency in proportion to l + 1."""
        return np.concatenate([np.arange(1, size + 1) / (size + 1) for size in self.sizes])


def choose(chances, rng):
    return list(chances)[np.searchsorted(np.cumsum([*chances.values()])[:-1], rng.random())]


def wishart(freedom, scale, rng):
    d = len(scale)
    bartlett = np.tril(rng.normal(size=(d, d)), -1)
    bartlett += np.diag(np.sqrt(rng.chisquare(freedom - np.arange(d))))
    root = np.linalg.cholesky(scale) @ bartlett
    return root @ root.T


def draw_prior(design, prior, rng):
    count, room = len(design.responses), layout.MAX_MEAN_TERMS + layout.MAX_VARIANCE_TERMS
    values = [rng.normal(size=k) if np.isscalar(k) else k for k in design.discrete]
    state = draw_components(design, prior, rng) | {
        "sweeps": np.array([3], np.int64),  # sweep 0 would leave the labels as they are
        "kept": np.zeros(1, np.int64),
        "retention": np.zeros(1),
        "level_values": np.concatenate([[0.0], *values]),
        "heads": np.zeros((count, layout.HEAD_FIELDS)),
        "terms": np.zeros((count, room, layout.TERM_FIELDS)),
    }
    for r in range(count):
        draw_regression(design.predictors + r, design.binary[r], prior, rng).write(state, r)
    return state


def draw_components(design, prior, rng):
    d, count, sizes = len(design.scored), design.components, design.sizes
    freedom = d + 1 + rng.lognormal(np.log(d + 10), model.FREEDOM_LOG_SD)
    scale = wishart(2 * d + 2, np.eye(d) * freedom / 2 / (2 * d + 2), rng)
    roots = np.linalg.cholesky([wishart(freedom, np.linalg.inv(scale), rng) for _ in range(count)])
    shrinkage = rng.gamma(model.SHRINKAGE_SHAPE, 1 / model.SHRINKAGE_RATE, len(sizes))
    noise = rng.normal(size=(count, sum(sizes), d)) / np.sqrt(np.repeat(shrinkage, sizes))[:, None]
    shapes = np.split(design.level_prior, np.cumsum(sizes)[:-1])
    shares = [np.ones((count, 1)), *(rng.dirichlet(shape, count) for shape in shapes[1:])]
    return {
        "log_weights": np.log(rng.dirichlet(np.full(count, prior.concentration))),
        "log_shares": np.log(np.hstack(shares)),
        "effects": noise @ np.linalg.inv(roots),
        "roots": roots,
        "shrinkage": shrinkage,
        "freedom": np.array([freedom]),
        "scale": np.tril(scale),
    }


def draw_regression(variables, binary, prior, rng):
    uses = np.zeros(variables)

    def draw_factor():
        chances = (uses + prior.novelty / variables) / (uses.sum() + prior.novelty)
        variable = choose(dict(enumerate(chances)), rng)
        uses[variable] += 1
        width = choose({-1: 0.5, 1: 0.5}, rng) * rng.lognormal(0, model.LOG_WIDTH_SD)
        return Factor(variable, choose(model.SHAPE_PRIOR, rng), rng.normal(), width)

    def draw_term(expert, slab, degree):
        factors = tuple(draw_factor() for _ in range(degree))
        return Term(factors, rng.normal(0, np.sqrt(slab)), expert, slab)

    def draw_degrees(expected, most):
        while (count := rng.geometric(1 / (1 + expected)) - 1) > most:
            pass
        return [choose(model.DEGREE_PRIOR, rng) for _ in range(count)]

    owners = dict.fromkeys(range(model.EXPERTS), model.OWN_TERM_PRIOR)
    owners[model.ALL] = 1 - sum(owners.values())
    mean = [draw_term(expert, slab, 0) for expert, slab in model.INTERCEPT_VARIANCES.items()]
    for degree in draw_degrees(prior.mean_terms, model.MOST_MEAN_TERMS):
        mean.append(draw_term(choose(owners, rng), prior.slab_scale**2 / rng.gamma(1), degree))
    if binary:
        ones, slopes = np.ones(model.EXPERTS), np.ones(len(model.EDGES) - 1)
        return Regression(mean, [], model.PROBIT_PRECISION, ones, np.eye(3)[0], ones, slopes)
    variance = [
        draw_term(model.ALL, prior.variance_slab_scale**2, degree)
        for degree in draw_degrees(prior.variance_terms, model.MOST_VARIANCE_TERMS)
    ]
    shape = model.EXPERT_PRECISION_SHAPE
    return Regression(
        mean,
        variance,
        precision=rng.gamma(model.PRECISION_SHAPE, 1 / model.PRECISION_RATE),
        sizes=np.ones(model.EXPERTS),
        weights=rng.dirichlet(np.full(model.EXPERTS, prior.expert_concentration)),
        precisions=rng.gamma(shape, 1 / shape, model.EXPERTS),
        slopes=rng.gamma(prior.transform_shape, 1 / prior.transform_shape, len(model.EDGES) - 1),
    )


def draw_categories(log_chances, rng):
    return np.argmax(log_chances + rng.gumbel(size=log_chances.shape), axis=-1)


def draw_predictors(design, state, rng):
    labels = draw_categories(np.tile(state["log_weights"], (design.rows, 1)), rng)
    firsts = np.cumsum([0, *design.sizes])
    codes = np.column_stack(
        [
            first + draw_categories(state["log_shares"][labels, first : first + size], rng)
            for first, size in zip(firsts, design.sizes, strict=False)
        ]
    )
    noise = rng.normal(size=(design.rows, 1, len(design.scored)))
    scores = (noise @ np.linalg.inv(state["roots"])[labels])[:, 0]
    return labels, scores + state["effects"][labels[:, None], codes].sum(axis=1), codes


def draw_responses(design, state, values, rng):
    """Return both bounds and the middles. Once a response is missing, so are the rest."""
    rows, seen, out = np.arange(design.rows), np.ones(design.rows, bool), []
    for regression, ties in zip(model.regressions(state), design.responses, strict=True):
        experts = rng.choice(model.EXPERTS, design.rows, p=regression.weights)
        means, sds = regression.means(values), regression.sds(values)
        scores = regression.invert(rng.normal(means[experts, rows], sds[experts, rows]))
        seen &= rng.random(design.rows) >= design.missing
        parts = np.tile(scores, (3, 1))
        for tie in ties:
            parts.T[(tie[0] <= scores) & (scores < tie[1])] = tie
        out.append(np.where(seen, parts, [[-np.inf], [np.inf], [0]]))
        values = np.vstack([values, out[-1][2]])
    return (np.array(part) for part in zip(*out, strict=True))


def draw_data(design, state, rng):
    """Draw a table. The state takes what the table hides: its labels and its missing cells."""
    labels, scores, codes = draw_predictors(design, state, rng)
    d, count = len(design.scored), len(design.responses)
    snapped = np.reshape([*map(model.snap, scores.T, design.scored)], (d, design.rows))
    values = np.vstack([snapped, state["level_values"][codes[:, 1:].T]])
    lower, upper, middle = draw_responses(design, state, values, rng)
    inputs = np.vstack([snapped, codes[:, 1:].T, middle[:-1]])

    x = np.hstack([scores, codes[:, 1:]])
    gaps = rng.random(x.shape) < design.missing
    state["labels"], state["imputed"] = labels.astype(np.intc), x[gaps]
    first_level = np.cumsum([0, *design.sizes], dtype=np.intc)
    placeholders = np.r_[np.zeros(d), first_level[1:-1]]
    x = np.where(gaps, placeholders, x)
    inputs[: design.predictors] = np.where(gaps, placeholders, inputs[: design.predictors].T).T
    gap_rows, variable = np.flatnonzero(gaps.any(axis=1)), np.arange(len(inputs))
    return Encoded(
        variable_of=np.arange(design.predictors),
        scores=x[:, :d].copy(),
        codes=np.insert(x[:, d:], 0, 0, axis=1).astype(np.intc, order="C"),
        inputs=np.ascontiguousarray(inputs),
        discrete=((d <= variable) & (variable < design.predictors)).astype(np.intc),
        # Symmetric, of both signs and with unequal sums, so that a swap's whole ratio matters.
        neighbours=np.outer(*2 * [(-2.0) ** variable]),
        first_tie=np.cumsum([0, *map(len, design.scored)], dtype=np.intc),
        ties=np.array([tie for ties in design.scored for tie in ties], float).reshape(-1, 3),
        first_level=first_level,
        level_prior=design.level_prior,
        level_values=np.zeros(first_level[-1]),
        unordered=design.unordered,
        gap_rows=gap_rows,
        first_gap=np.cumsum([0, *gaps[gap_rows].sum(axis=1)], dtype=np.intp),
        gap_variables=np.nonzero(gaps)[1].astype(np.intc),
        lower=lower,
        upper=upper,
        binary=design.binary,
        available=design.predictors + np.arange(count, dtype=np.intc),
        complete=np.flatnonzero(np.isfinite(lower[-1]) | np.isfinite(upper[-1])),
    )
