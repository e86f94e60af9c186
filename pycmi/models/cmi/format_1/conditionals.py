"""The distribution of some predictors given others, under one draw of their mixture.

Rows lie along the last axis of every array, where NumPy's loops over them are long.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pycmi._kernels.cmi_format_1.information import Grid
from pycmi._kernels.cmi_format_1.nodes import accumulate, draw_nodes
from pycmi.models.cmi.format_1.encoding import Encoded, Floats, Integers, Positions

MOST_PATTERNS = 2048

# Turns uniforms (nodes, rows) and normals (nodes, wanted, rows) into (nodes, wanted, rows).
DrawNodes = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Components:
    """One draw of the predictors' mixture."""

    log_weights: Floats  # (components)
    log_shares: Floats  # (components, levels)
    effects: Floats  # (components, levels, scored)
    roots: Floats  # (components, scored, scored): R with R R' the precision
    first_level: Integers

    @cached_property
    def log_constants(self) -> Floats:
        diagonals = np.diagonal(self.roots, axis1=1, axis2=2)
        return np.asarray(self.log_weights + np.log(diagonals).sum(axis=1))

    @cached_property
    def covariances(self) -> Floats:
        inverse = np.linalg.inv(self.roots)
        return inverse.mT @ inverse

    def levels(self, k: int) -> Positions:
        return np.arange(self.first_level[k], self.first_level[k + 1])

    def means(self, codes: Integers) -> Floats:
        """Sum the effects of each row's levels, to broadcast as (components, scored, rows)."""
        total = self.effects.mT[..., :1]
        for column in codes[1:]:
            total = total + self.effects.mT.take(column, axis=2)
        return total

    def log_probabilities(self, codes: Integers) -> Floats:
        """Return the log probability of each row's levels, as (components, rows)."""
        return np.asarray(self.log_shares[:, codes].sum(axis=1))


def normalise(log_weights: Floats, axis: int | tuple[int, ...] = 0) -> Floats:
    weights: Floats = np.exp(log_weights - log_weights.max(axis, keepdims=True))
    weights /= weights.sum(axis, keepdims=True)
    return weights


class OneGivenRest:
    """Quadrature rules for each predictor given all the others, on a block of rows."""

    def __init__(self, components: Components, scores: Floats, codes: Integers) -> None:
        self.components, self.scores, self.codes = components, scores, codes
        self.whitened = components.roots.mT @ (scores - components.means(codes))
        self.log_joint = components.log_probabilities(codes) - 0.5 * _squared_lengths(self.whitened)
        self.log_joint += components.log_constants[:, None]

    def levels(self, k: int) -> Floats:
        """Return the probability of each level of a discrete predictor, as (levels, rows)."""
        components, levels = self.components, self.components.levels(k)
        effects = components.effects[:, levels] @ components.roots
        observed = self.codes[k] - levels[0]
        log_terms = effects @ (self.whitened + effects.mT.take(observed, axis=2))
        log_priors = components.log_shares[:, levels] - 0.5 * _squared_lengths(effects.mT)
        log_terms += log_priors[..., None]
        at_row = log_terms[:, observed, np.arange(len(observed))]
        log_terms += (self.log_joint - at_row)[:, None]
        return np.asarray(normalise(log_terms, axis=(0, 1)).sum(axis=0))

    def grid(self, data: Encoded) -> Grid:
        roots = self.components.roots
        log_values = np.ascontiguousarray(self.log_joint)
        return Grid(log_values, -roots @ self.whitened, (roots**2).sum(axis=2), self.scores, data)


class SomeGivenOthers:
    """Draws of the wanted variables given the known ones, with the rest integrated out.

    Each component is split by the pattern of the discrete variables that are not known. Where
    there are too many patterns to list, a sample of them stands in.
    """

    def __init__(
        self, components: Components, known: Positions, wanted: Positions, rng: np.random.Generator
    ) -> None:
        self.components, self.wanted = components, wanted
        count, _, scored = components.effects.shape
        self.known_scores = known[known < scored]
        self.known_codes = np.append(0, known[known >= scored] - scored + 1)
        hidden = np.delete(np.arange(len(components.first_level) - 1), self.known_codes)
        patterns, log_shares = self._patterns(hidden, rng)

        # Discrete variables take no part in the normal algebra: their rows and columns stay zero.
        normal, split = np.flatnonzero(wanted < scored), len(self.known_scores)
        used = np.append(self.known_scores, wanted[normal])
        factor = np.linalg.cholesky(components.covariances[:, used[:, None], used])
        self.spreads = np.zeros((count, len(wanted), len(wanted)))
        self.spreads[:, normal[:, None], normal] = factor[:, split:, split:]
        inverse = np.linalg.inv(factor[:, :split, :split]).mT
        self.whitener = np.zeros((count, scored, split))
        self.whitener[:, self.known_scores] = inverse
        self.selector = (np.arange(scored)[:, None] == wanted).astype(np.float64)
        self.regression = np.zeros((count, split, len(wanted)))
        self.regression[..., normal] = factor[:, split:, :split].mT

        every = np.arange(count)[:, None]
        shifts = np.zeros((*patterns.shape[:2], scored))
        for levels in np.moveaxis(patterns, 2, 0):
            shifts += components.effects[every, levels]
        self.known_shifts = shifts @ self.whitener
        self.wanted_shifts = shifts @ self.selector - self.known_shifts @ self.regression
        columns = np.searchsorted(hidden, wanted[wanted >= scored] - scored + 1)
        self.wanted_shifts[..., wanted >= scored] = patterns[..., columns]
        log_scales = np.log(np.diagonal(inverse, axis1=1, axis2=2)).sum(axis=1)
        self.log_prior = log_shares - 0.5 * _squared_lengths(self.known_shifts.mT)
        self.log_prior += (components.log_weights + log_scales)[:, None]

    def _patterns(self, hidden: Positions, rng: np.random.Generator) -> tuple[Positions, Floats]:
        """Return levels as (components, patterns, hidden), and each pattern's log share."""
        log_shares = self.components.log_shares
        levels = [self.components.levels(k) for k in hidden]
        room = max(MOST_PATTERNS // len(log_shares), *map(len, levels), 1)
        if math.prod(map(len, levels)) <= room:
            listed = np.array(list(itertools.product(*levels)), dtype=np.intp)
            patterns = np.broadcast_to(listed, (len(log_shares), *listed.shape))
            return patterns, log_shares[:, listed].sum(axis=2)
        # A Latin hypercube gives each level very nearly its share.
        sampled = np.empty((len(log_shares), room, len(levels)), dtype=np.intp)
        for k, own in enumerate(levels):
            cuts = np.cumsum(normalise(log_shares[:, own], axis=1), axis=1)[:, None, :-1]
            positions = (rng.permutation(room) + rng.random((len(log_shares), room))) / room
            sampled[..., k] = own[(cuts <= positions[..., None]).sum(axis=2)]
        return sampled, np.zeros(sampled.shape[:2])

    def at_rows(self, scores: Floats, codes: Integers) -> DrawNodes:
        codes = codes[self.known_codes]
        means = self.components.means(codes)
        whitened = self.whitener.mT @ (scores - means)
        by_row = self.components.log_probabilities(codes) - 0.5 * _squared_lengths(whitened)
        by_row = np.ascontiguousarray(by_row)
        cumulative = accumulate(self.known_shifts @ whitened, self.log_prior, by_row)
        centres = self.regression.mT @ whitened
        centres += self.selector.T @ means
        return partial(draw_nodes, cumulative, centres, self.wanted_shifts, self.spreads)


def _squared_lengths(columns: Floats) -> Floats:
    return np.asarray(np.einsum("hji,hji->hi", columns, columns))
