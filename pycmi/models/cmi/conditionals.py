"""The distribution of some predictors given others, under one draw of their mixture."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pycmi._kernels.cmi_nodes import draw_nodes, place_grid
from pycmi.models.cmi.encoding import Floats, Integers, Positions

MOST_PATTERNS = 2048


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
        """Sum the effects of each row's levels, to broadcast as (components, rows, scored)."""
        total = self.effects[:, :1]
        for column in codes.T[1:]:
            total = total + self.effects[:, column]
        return total


def normalise(log_weights: Floats, axis: int | tuple[int, ...] = 0) -> Floats:
    weights: Floats = np.exp(log_weights - log_weights.max(axis, keepdims=True))
    weights /= weights.sum(axis, keepdims=True)
    return weights


class OneGivenRest:
    """Quadrature rules for each predictor given all the others, on a block of rows."""

    def __init__(self, components: Components, scores: Floats, codes: Integers) -> None:
        self.components, self.scores, self.codes = components, scores, codes
        self.whitened = (scores - components.means(codes)) @ components.roots
        self.log_joint = (
            components.log_constants[:, None]
            + components.log_shares[:, codes].sum(axis=2)
            - 0.5 * _squared_lengths(self.whitened)
        )

    @cached_property
    def log_slopes(self) -> Floats:
        """The derivatives of log_joint, as (components, scored, rows)."""
        return -self.components.roots @ self.whitened.mT

    def levels(self, k: int) -> Floats:
        """Return the probability of each level of a discrete predictor, as (levels, rows)."""
        components, levels = self.components, self.components.levels(k)
        effects = components.effects[:, levels] @ components.roots
        own = effects[:, self.codes[:, k] - levels[0]]
        log_terms = (components.log_shares[:, levels] - 0.5 * _squared_lengths(effects))[
            ..., None
        ] + effects @ (self.whitened + own).mT
        at_row = log_terms[:, self.codes[:, k] - levels[0], np.arange(len(self.codes))]
        log_terms += (self.log_joint - at_row)[:, None]
        return np.asarray(normalise(log_terms, axis=(0, 1)).sum(axis=0))

    def grid(self, j: int, count: int) -> tuple[Floats, Floats, Floats]:
        """Return even nodes for a score, their weights, and the weight of the row's own.

        The nodes pass through the observed score, so that a likelihood too sharp for them
        understates the information, and shows it in the observed node's share of the sum.
        """
        precisions = (self.components.roots[:, j] ** 2).sum(axis=1)
        offsets, weights, own = place_grid(self.log_joint, self.log_slopes[:, j], precisions, count)
        return self.scores[:, j] + offsets, weights, own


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
        self.log_prior = log_shares - 0.5 * _squared_lengths(self.known_shifts)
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

    def draw(self, scores: Floats, codes: Integers, uniforms: Floats, normals: Floats) -> Floats:
        """Turn noise, as (rows, nodes) and (rows, nodes, wanted), into (nodes, wanted, rows)."""
        codes = codes[:, self.known_codes]
        means = self.components.means(codes)
        whitened = (scores - means) @ self.whitener
        by_row = self.components.log_shares[:, codes].sum(axis=2) - 0.5 * _squared_lengths(whitened)
        log_terms = whitened @ self.known_shifts.mT
        log_terms += self.log_prior[:, None]
        log_terms += by_row[..., None]
        shares = normalise(log_terms, axis=(0, 2)).swapaxes(0, 1).reshape(len(scores), -1)
        centres = whitened @ self.regression + means @ self.selector
        cumulative = np.ascontiguousarray(np.cumsum(shares, axis=1))
        return draw_nodes(cumulative, centres, self.wanted_shifts, self.spreads, uniforms, normals)


def _squared_lengths(vectors: Floats) -> Floats:
    return np.asarray(np.einsum("hij,hij->hi", vectors, vectors))
