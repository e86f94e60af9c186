"""The density of docs/model-cmi.md in plain NumPy, read from the kernels' arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pycmi.models.cmi import layout

DEGREE_PRIOR = {1: 0.55, 2: 0.35, 3: 0.10}
SHAPE_PRIOR = {
    "linear": 0.25,
    "square": 0.15,
    "hinge": 0.15,
    "step": 0.12,
    "sign": 0.08,
    "bump": 0.05,
    "wave": 0.05,
    "shift": 0.15,
}
SHAPES = list(SHAPE_PRIOR)
LOG_WIDTH_SD = 0.8
EXPERTS, ALL, OWN_TERM_PRIOR = 3, -1, 0.05
INTERCEPT_VARIANCES = {ALL: 9, 0: 0.5, 1: 0.5, 2: 0.5}
INTERCEPTS = len(INTERCEPT_VARIANCES)
MOST_MEAN_TERMS, MOST_VARIANCE_TERMS = 60, 16
PRECISION_SHAPE, PRECISION_RATE, EXPERT_PRECISION_SHAPE = 0.5, 0.01, 2
PROBIT_PRECISION, VARIANCE_TERM_LIMIT = 2, 3
SHRINKAGE_SHAPE, SHRINKAGE_RATE, FREEDOM_LOG_SD = 1, 0.1, 1.5
EDGES = np.r_[-np.inf, np.arange(-2, 2.1, 0.5), np.inf]


def smooth_step(z):
    z = np.clip(z, 0, 1)
    return 6 * z**2 - 4 * z**3


@dataclass(frozen=True)
class Factor:
    variable: int
    shape: str
    knot: float = 0.0
    width: float = 1.0

    def __call__(self, v):
        w = self.width
        z = (v - self.knot) / w
        match self.shape:
            case "linear":
                return v
            case "square":
                return (v - self.knot) ** 2 / 2
            case "hinge":
                return abs(w) * np.where(z > 1, z, np.maximum(z + 1, 0) ** 2 / 4)
            case "step":
                return smooth_step(0.5 + z / (2 * abs(w)))
            case "sign":
                return smooth_step(0.5 + z / (2 * abs(w))) - 1
            case "bump":
                return 2 * np.maximum(1 - (z / 2) ** 2, 0) ** 2
            case "wave":
                return smooth_step(2 * np.abs(z / 4 - np.round(z / 4))) - 1


@dataclass(frozen=True)
class Term:
    factors: tuple[Factor, ...]
    coefficient: float = 0.0
    expert: int = ALL
    slab: float = 1.0

    def __call__(self, values):
        """Evaluate without the coefficient, at values of shape (variables, ...)."""
        shift = sum(f.width * values[f.variable] for f in self.factors if f.shape == "shift")
        parts = [f(values[f.variable] + shift) for f in self.factors if f.shape != "shift"]
        if self.factors and not parts:
            return shift
        return np.prod(parts, axis=0) if parts else np.ones(values.shape[1:])

    def clipped(self, values):
        """Evaluate as a term of the variance."""
        return np.clip(self(values), -VARIANCE_TERM_LIMIT, VARIANCE_TERM_LIMIT)

    @classmethod
    def read(cls, row):
        degree, expert, coefficient, slab, *fields = row.tolist()
        slots = (fields[4 * k : 4 * k + 4] for k in range(int(degree)))
        factors = tuple(Factor(int(v), SHAPES[int(s)], t, w) for v, s, t, w in slots)
        return cls(factors, coefficient, int(expert), slab)

    def fields(self):
        row = [len(self.factors), self.expert, self.coefficient, self.slab]
        for factor in self.factors:
            row += [factor.variable, SHAPES.index(factor.shape), factor.knot, factor.width]
        return row + [0] * (layout.TERM_FIELDS - len(row))


def ramps(x, edges=EDGES):
    """Measure how far x reaches from 0 into each segment, along a new last axis."""
    return np.clip(x[..., None], edges[:-1], edges[1:]) - np.clip(0, edges[:-1], edges[1:])


@dataclass
class Regression:
    mean: list[Term]  # the intercepts come first
    variance: list[Term]
    precision: float
    sizes: np.ndarray
    weights: np.ndarray
    precisions: np.ndarray
    slopes: np.ndarray

    @classmethod
    def read(cls, state, r):
        head, terms = state["heads"][r], state["terms"][r]
        mean = terms[: int(head[0])]
        variance = terms[layout.MAX_MEAN_TERMS :][: int(head[1])]
        parts = np.split(head[3:].copy(), [EXPERTS, 2 * EXPERTS, 3 * EXPERTS])
        return cls([*map(Term.read, mean)], [*map(Term.read, variance)], head[2], *parts)

    def write(self, state, r):
        counts = [len(self.mean), len(self.variance), self.precision]
        arrays = self.sizes, self.weights, self.precisions, self.slopes
        state["heads"][r] = np.concatenate([counts, *arrays])
        state["terms"][r] = 0
        for first, terms in (0, self.mean), (layout.MAX_MEAN_TERMS, self.variance):
            for slot, term in enumerate(terms, first):
                state["terms"][r, slot] = term.fields()

    def transform(self, scores):
        return ramps(scores) @ self.slopes

    def invert(self, transformed):
        return ramps(transformed, self.transform(EDGES)) @ (1 / self.slopes)

    def means(self, values):
        """Return each expert's mean, as (experts, ...)."""
        means = np.zeros((EXPERTS, *values.shape[1:]))
        for term in self.mean:
            means[... if term.expert == ALL else term.expert] += term.coefficient * term(values)
        return means

    def sds(self, values):
        log_variance = np.zeros(values.shape[1:])
        for term in self.variance:
            log_variance += term.coefficient * term.clipped(values)
        return np.multiply.outer(
            (self.precision * self.precisions) ** -0.5, np.exp(log_variance / 2)
        )

    def expert_likelihoods(self, values, lower, upper):
        """Return weight times density or probability, as (experts, ..., rows).

        The transform's Jacobian is left out, as nothing but the slopes changes it.
        """
        means, sds = self.means(values), self.sds(values)
        lo, hi = ((self.transform(bound) - means) / sds for bound in (lower, upper))
        density = np.exp(-(lo**2) / 2) / (np.sqrt(2 * np.pi) * sds)
        mass = np.where(lo > 0, ndtr(-lo) - ndtr(-hi), ndtr(hi) - ndtr(lo))
        return (self.weights * np.where(lower == upper, density, mass).T).T


def regressions(state):
    return [Regression.read(state, r) for r in range(len(state["heads"]))]


def likelihoods(fitted, values, data):
    """Return f(y | x) of all responses together, at values of shape (variables, ..., rows)."""
    parts = zip(fitted, data.lower, data.upper, strict=True)
    return np.prod([r.expert_likelihoods(values, lo, hi).sum(0) for r, lo, hi in parts], axis=0)


def gap_cells(data):
    return np.repeat(data.gap_rows, np.diff(data.first_gap)), data.gap_variables


def completed(state, data):
    """Return the predictors as (rows, predictors): scores, then levels, with the gaps filled."""
    x = np.hstack([data.scores, data.codes[:, 1:]])
    x[gap_cells(data)] = state["imputed"]
    return x


def split(x, data):
    """Part predictors into scores and levels. Level 0, whose effect is the centre, comes first."""
    d = data.scores.shape[1]
    return x[..., :d], np.insert(x[..., d:], 0, 0, axis=-1).astype(int)


def snap(scores, ties):
    for lowest, highest, middle in ties:
        scores = np.where((lowest <= scores) & (scores < highest), middle, scores)
    return scores


def values_of(state, data):
    """Return what the regressions see, as (variables, rows)."""
    values = data.inputs.copy()
    for row, variable, value in zip(*gap_cells(data), state["imputed"], strict=True):
        values[variable, row] = snap(value, ties_of(data, variable))
    levels = data.discrete.astype(bool)
    values[levels] = state["level_values"][values[levels].astype(int)]
    return values


def ties_of(data, variable):
    bounds = data.first_tie[variable : variable + 2]
    return data.ties[slice(*bounds)] if len(bounds) == 2 else []


def levels_of(data, k):
    return np.arange(data.first_level[k], data.first_level[k + 1])


def log_joint(state, data, x):
    """Return the log of each component's weight times its density, as (components, ...)."""
    scores, codes = split(x, data)
    parts = (state[name] for name in ("log_weights", "log_shares", "effects", "roots"))
    out = []
    for log_weight, log_shares, effects, root in zip(*parts, strict=True):
        whitened = (scores - effects[codes].sum(axis=-2)) @ root
        log_normal = np.log(np.diag(root) / np.sqrt(2 * np.pi)) - whitened**2 / 2
        out.append(log_weight + log_shares[codes[..., 1:]].sum(axis=-1) + log_normal.sum(axis=-1))
    return np.array(out)
