"""The distribution of some predictors given others, under one draw of their mixture."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pycmi._kernels.cmi_information import sum_bells
from pycmi.models.cmi.encoding import Floats, Integers, Positions

GRID_REACH = 4.0  # conditional standard deviations on each side
MOST_PATTERNS = 2048


@dataclass(frozen=True)
class Components:
    """The occupied components of one draw."""

    log_weights: Floats  # (components)
    log_shares: Floats  # (components, levels)
    effects: Floats  # (components, levels, scored)
    roots: Floats  # (components, scored, scored): R with R R' the precision
    first_level: Integers

    @cached_property
    def log_constants(self) -> Floats:
        diagonals = np.diagonal(self.roots, axis1=1, axis2=2)
        return self.log_weights + np.log(diagonals).sum(axis=1)  # type: ignore[no-any-return]

    @cached_property
    def covariances(self) -> Floats:
        inverse = np.linalg.inv(self.roots)
        return inverse.mT @ inverse

    def levels(self, k: int) -> Positions:
        return np.arange(self.first_level[k], self.first_level[k + 1])

    def means(self, codes: Integers) -> Floats:
        """Sum the effects of each row's levels, as (components, rows, scored)."""
        total = self.effects[:, codes[:, 0]]
        for column in codes.T[1:]:
            total += self.effects[:, column]
        return total


def normalise(log_weights: Floats, axis: int | tuple[int, ...] = 0) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis, keepdims=True))
    weights /= weights.sum(axis, keepdims=True)
    return weights  # type: ignore[no-any-return]


class OneGivenRest:
    """Quadrature rules for each predictor given all the others, on a block of rows."""

    def __init__(self, components: Components, scores: Floats, codes: Integers) -> None:
        self.components, self.scores, self.codes = components, scores, codes
        self.whitened = (scores - components.means(codes)) @ components.roots
        self.log_joint = (
            components.log_constants[:, None]
            + components.log_shares[:, codes].sum(axis=2)
            - 0.5 * np.einsum("hij,hij->hi", self.whitened, self.whitened)
        )

    def levels(self, k: int) -> Floats:
        """Return the probability of each level of a discrete predictor, as (levels, rows)."""
        components, levels = self.components, self.components.levels(k)
        effects = components.effects[:, levels] @ components.roots
        own = effects[:, self.codes[:, k] - levels[0]]
        log_terms = (
            components.log_shares[:, levels] - 0.5 * np.einsum("hlj,hlj->hl", effects, effects)
        )[..., None] + effects @ (self.whitened + own).mT
        at_row = log_terms[:, self.codes[:, k] - levels[0], np.arange(len(self.codes))]
        log_terms += (self.log_joint - at_row)[:, None]
        return normalise(log_terms, axis=(0, 1)).sum(axis=0)  # type: ignore[no-any-return]

    def grid(self, j: int, count: int) -> tuple[Floats, Floats, Floats]:
        """Return even nodes for a score, their weights, and the weight of the row's own.

        The nodes pass through the observed score, so that a likelihood too sharp for them
        understates the information, and shows it in the observed node's share of the sum.
        """
        row = self.components.roots[:, j]
        precision = np.einsum("hj,hj->h", row, row)[:, None]
        slope = (self.whitened @ row[..., None])[..., 0]
        peak = slope / -precision  # relative to the observed score
        height = self.log_joint - 0.5 * slope * peak
        shares = normalise(height - 0.5 * np.log(precision))
        mean = (shares * peak).sum(axis=0)
        reach = GRID_REACH * np.sqrt((shares * ((peak - mean) ** 2 + 1 / precision)).sum(axis=0))
        lowest, highest = np.minimum(mean - reach, 0), np.maximum(mean + reach, 0)
        spacing = (highest - lowest) / (count - 1)
        own = np.rint(-lowest / spacing).astype(np.intp)
        offsets = (np.arange(count)[:, None] - own) * spacing
        weights = sum_bells(offsets, height - height.max(axis=0), peak, precision[:, 0]) + 1e-200
        weights /= weights.sum(axis=0)
        return self.scores[:, j] + offsets, weights, weights[own, np.arange(len(own))]


class SomeGivenOthers:
    """Draws of the wanted variables given the known ones, with the rest integrated out.

    Each component is split by the pattern of the discrete variables that are not known. Where
    there are too many patterns to list, a sample of them stands in.
    """

    def __init__(
        self, components: Components, known: Positions, wanted: Positions, rng: np.random.Generator
    ) -> None:
        self.components, self.wanted = components, wanted
        scored = components.roots.shape[1]
        self.known_scores, self.wanted_scores = known[known < scored], wanted[wanted < scored]
        self.known_codes = np.append(0, known[known >= scored] - scored + 1)
        self.hidden = np.setdiff1d(np.arange(len(components.first_level) - 1), self.known_codes)
        self.patterns, log_shares = self._patterns(rng)

        used, split = np.append(self.known_scores, self.wanted_scores), len(self.known_scores)
        factor = np.linalg.cholesky(components.covariances[:, used][:, :, used])
        self.whitener = np.linalg.inv(factor[:, :split, :split]).mT
        self.regression, self.spread = factor[:, split:, :split].mT, factor[:, split:, split:].mT
        every = np.arange(len(factor))[:, None, None]
        shifts = components.effects[:, :, used][every, self.patterns].sum(axis=2)
        self.known_shifts = shifts[..., :split] @ self.whitener
        self.wanted_shifts = shifts[..., split:] - self.known_shifts @ self.regression
        log_scales = np.log(np.diagonal(self.whitener, axis1=1, axis2=2)).sum(axis=1)
        self.log_prior = (
            (components.log_weights + log_scales)[:, None]
            + log_shares
            - 0.5 * (self.known_shifts**2).sum(axis=2)
        )

    def _patterns(self, rng: np.random.Generator) -> tuple[Positions, Floats]:
        """Return levels as (components, patterns, hidden), and each pattern's log share."""
        log_shares = self.components.log_shares
        levels = [self.components.levels(k) for k in self.hidden]
        room = max(MOST_PATTERNS // len(log_shares), *map(len, levels), 1)
        listed = np.array(
            list(itertools.islice(itertools.product(*levels), room + 1)), dtype=np.intp
        )
        if len(listed) <= room:
            patterns = np.broadcast_to(listed, (len(log_shares), *listed.shape))
            return patterns, log_shares[:, listed].sum(axis=2)
        draws = [
            [rng.choice(own, room, p=normalise(shares[own])) for own in levels]
            for shares in log_shares
        ]
        return np.array(draws).mT, np.zeros((len(log_shares), room))

    def draw(self, scores: Floats, codes: Integers, uniforms: Floats, normals: Floats) -> Floats:
        """Turn noise of shapes (rows, nodes) and (rows, nodes, wanted) into such draws."""
        components, rows = self.components, np.arange(len(scores))[:, None]
        codes = codes[:, self.known_codes]
        means = components.means(codes)
        whitened = (scores - means)[..., self.known_scores] @ self.whitener
        by_row = components.log_shares[:, codes].sum(axis=2) - 0.5 * (whitened**2).sum(axis=2)
        log_terms = whitened @ self.known_shifts.mT + self.log_prior[:, None] + by_row[..., None]
        shares = normalise(log_terms.swapaxes(0, 1).reshape(len(scores), -1), axis=1)
        # Row i's cumulative shares run from i to i + 1, so one search serves all rows.
        chosen = np.searchsorted(np.cumsum(shares), rows + uniforms) - rows * shares.shape[1]
        label, pattern = np.divmod(chosen.clip(0, shares.shape[1] - 1), self.patterns.shape[1])

        is_score = self.wanted < scores.shape[1]
        centres = means[..., self.wanted_scores] + whitened @ self.regression
        values = centres[label, rows] + self.wanted_shifts[label, pattern]
        noise = normals[..., is_score]
        for h, spread in enumerate(self.spread):
            members = label == h
            values[members] += noise[members] @ spread
        out = np.empty(normals.shape)
        out[..., is_score] = values
        columns = np.searchsorted(self.hidden, self.wanted[~is_score] - scores.shape[1] + 1)
        out[..., ~is_score] = self.patterns[..., columns][label, pattern]
        return out
