"""The prior of a regression's terms, and the proposals that add, drop or alter one.

Terms, and the factors of a term, have no order, so k of them have k! times the density of one
ordering. Widths are measured on the log scale. A new term's slab comes from its prior, and is left
out of both densities.
"""

from collections import Counter
from dataclasses import dataclass, replace
from math import exp, lgamma, log, pi

import numpy as np

from tests.reference import cmi_model as model
from tests.reference.cmi_model import Factor, Term
from tests.reference.cmi_variates import pick, pick_any, pick_key

# A move and its reverse are equally likely, so these chances cancel from every ratio.
MOVES = {"add": 0.3, "drop": 0.3, "alter": 0.4}
CHANGES = {"nudge": 0.25, "redraw": 0.2, "swap": 0.2, "grow": 0.15, "shrink": 0.15, "give": 0.05}


def log_normal(x, mean, variance):
    return -((x - mean) ** 2 / variance + log(2 * pi * variance)) / 2


def log_shape_prior(factor):
    return (
        log(model.SHAPE_PRIOR[factor.shape] / 2)
        + log_normal(factor.knot, 0, 1)
        + log_normal(log(abs(factor.width)), 0, model.LOG_WIDTH_SD**2)
    )


def log_outline_prior(term, in_mean):
    """Score a term's number of factors and its expert."""
    degree, own = len(term.factors), model.OWN_TERM_PRIOR
    owner = own if term.expert != model.ALL else 1 - model.EXPERTS * own * in_mean
    return log(model.DEGREE_PRIOR[degree] * owner) + lgamma(degree + 1)


def log_terms_prior(regression, variables, prior):
    """Score everything about the terms but their coefficients and slabs, up to a constant."""
    mean, total = regression.mean[model.INTERCEPTS :], 0
    for terms, expected in (mean, prior.mean_terms), (regression.variance, prior.variance_terms):
        total += len(terms) * log(expected / (1 + expected)) + lgamma(len(terms) + 1)
        total += sum(log_outline_prior(term, terms is mean) for term in terms)
    factors = [factor for term in mean + regression.variance for factor in term.factors]
    uses = Counter(factor.variable for factor in factors)
    total += sum(lgamma(uses[j] + prior.novelty / variables) for j in range(variables))
    return total - lgamma(len(factors) + prior.novelty) + sum(map(log_shape_prior, factors))


def draw_shape(variable, rng):
    shape, knot = pick_key(model.SHAPE_PRIOR, rng), rng.normal()
    width = rng.lognormal(0, model.LOG_WIDTH_SD)
    return Factor(variable, shape, knot, -width if rng.random() < 0.5 else width)


def draw_expert(rng):
    own = rng.random() < model.EXPERTS * model.OWN_TERM_PRIOR
    return pick_any(model.EXPERTS, rng) if own else model.ALL


def remove(items, position):
    """The last item fills the gap, as in the kernels."""
    items = list(items)
    items[position] = items[-1]
    return items[:-1]


@dataclass(frozen=True)
class Move:
    dropped: int | None  # a position among the terms
    added: Term | None
    log_hastings: float  # the density of proposing the reverse, over that of proposing this

    def apply(self, terms):
        kept = terms if self.dropped is None else remove(terms, self.dropped)
        return kept if self.added is None else [*kept, self.added]


class Proposer:
    """Half of the new factors take the variable of a present one, which `balls` lists."""

    def __init__(self, regression, neighbours, prior, rng):
        self.neighbours, self.prior, self.rng = neighbours, prior, rng
        self.variables, self.balls = len(neighbours), []
        for term in regression.mean + regression.variance:
            self.put(term)

    def put(self, term):
        self.balls += [factor.variable for factor in term.factors]

    def take(self, term):
        for factor in term.factors:
            self.balls = remove(self.balls, self.balls.index(factor.variable))

    def adopt(self, move, terms):
        if move.dropped is not None:
            self.take(terms[move.dropped])
        if move.added is not None:
            self.put(move.added)

    def draw_factor(self):
        pool = self.balls if self.balls and self.rng.random() < 0.5 else range(self.variables)
        return draw_shape(pool[pick_any(len(pool), self.rng)], self.rng)

    def log_factor_density(self, factor):
        pools = self.balls or range(self.variables), range(self.variables)
        chance = sum(pool.count(factor.variable) / len(pool) for pool in pools) / 2
        return log(chance) + log_shape_prior(factor)

    def log_term_density(self, term, in_mean):
        return log_outline_prior(term, in_mean) + sum(map(self.log_factor_density, term.factors))

    def propose(self, terms, in_mean):
        """Return a move, or None where the one drawn is impossible."""
        first = model.INTERCEPTS if in_mean else 0
        count, kind = len(terms) - first, pick_key(MOVES, self.rng)
        if kind == "add":
            if count == (model.MOST_MEAN_TERMS if in_mean else model.MOST_VARIANCE_TERMS):
                return None
            term = self.draw_term(in_mean)
            return Move(None, term, -log(count + 1) - self.log_term_density(term, in_mean))
        if count == 0:
            return None
        position = first + pick_any(count, self.rng)
        old = terms[position]
        self.take(old)
        if kind == "drop":
            move = Move(position, None, self.log_term_density(old, in_mean) + log(count))
        else:
            altered = self.alter(old, in_mean)
            move = altered and Move(position, *altered)
        self.put(old)
        return move

    def draw_term(self, in_mean):
        degree = pick_key(model.DEGREE_PRIOR, self.rng)
        factors = tuple(self.draw_factor() for _ in range(degree))
        if not in_mean:
            return Term(factors, slab=self.prior.variance_slab_scale**2)
        expert = draw_expert(self.rng)
        return Term(factors, 0.0, expert, self.prior.slab_scale**2 / self.rng.exponential())

    def alter(self, term, in_mean):
        """Return a changed term with its log Hastings ratio, or None."""
        factors = list(term.factors)
        degree = len(factors)
        k, kind = pick_any(degree, self.rng), pick_key(CHANGES, self.rng)
        if kind in ("nudge", "redraw", "swap"):
            factors[k], log_hastings = getattr(self, kind)(factors[k])
        elif kind == "grow" and degree + 1 in model.DEGREE_PRIOR:
            factors.append(self.draw_factor())
            log_hastings = -log(degree + 1) - self.log_factor_density(factors[-1])
        elif kind == "shrink" and degree > 1:
            log_hastings = self.log_factor_density(factors[k]) + log(degree)
            factors = remove(factors, k)
        elif kind == "give" and in_mean:
            new = replace(term, expert=draw_expert(self.rng))
            return new, log_outline_prior(term, True) - log_outline_prior(new, True)
        else:
            return None
        return replace(term, factors=tuple(factors)), log_hastings

    def nudge(self, factor):
        step = exp(-3 * self.rng.random()) / 2
        width = factor.width * self.rng.lognormal(0, 2 * step)
        return replace(factor, knot=self.rng.normal(factor.knot, step), width=width), 0

    def redraw(self, factor):
        new = draw_shape(factor.variable, self.rng)
        return new, log_shape_prior(factor) - log_shape_prior(new)

    def swap(self, factor):
        chances = np.abs(self.neighbours) / np.abs(self.neighbours).sum(axis=1, keepdims=True)
        old, new = factor.variable, int(pick(chances[factor.variable], self.rng))
        sign = np.sign(self.neighbours[old, new])
        swapped = Factor(new, factor.shape, sign * factor.knot, sign * factor.width)
        return swapped, log(chances[new, old] / chances[old, new])
