"""The distribution of one input given some others.

It is the input's own empirical distribution, tilted for each row z:

    f(t | z)  is proportional to  f(t) exp(sum of theta shape(t, z) feature(z)).

A search finds the mean of t. The first shapes are those of a normal regression around that mean,
and score tests add others, for a spread that changes, heavy tails, or a column that is a curve
of t. Ties, bounds and levels need no special case, as every node is a value that occurs.
In time, the mean also has a forecast of its error from the past, which only the table's rows have.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from pycmi._kernels.cmi.loops import count_below
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.basis.variables import Singles
from pycmi.models.cmi.distributions.tilt import Tilt, fit_tilt
from pycmi.models.cmi.search.library import Library
from pycmi.models.cmi.search.whitening import LinkedSearch, run_search

CELLS = 21
CURVE_SHAPES, MOST_FEATURED_INPUTS, MOST_TARGETS = 8, 40, 6
TILT_ROWS, MOST_COLUMNS = 2000, 64
EXPECTED_NEIGHBOURS = 8


@dataclass(frozen=True)
class Cells:
    """For each row, runs of the input's sorted values, as (rows or 1, cells)."""

    first: Positions
    counts: Positions
    nodes: Floats  # the middle value of each
    widths: Floats | None  # None if each holds one value


class Conditional:
    """Input j given others, fitted on the library's rows, or on those that have a weight."""

    def __init__(
        self,
        library: Library,
        j: int,
        given: Sequence[int],
        forced: Sequence[int] = (),
        weights: Floats | None = None,
    ) -> None:
        self.library, self.j = library, j
        self.fitted_rows = np.flatnonzero(
            np.ones(len(library.sample)) if weights is None else weights
        )
        self.sorted = np.sort(library.inputs[j, self.fitted_rows])
        self.level_scores = level_scores(library, j, given) if library.level_counts[j] else None
        self.targets = self._targets(library.inputs[j])
        entry = np.log(min(1, EXPECTED_NEIGHBOURS / max(len(given), 1)))
        lines = [Term.of((library.main[k], 0)) for k in forced]
        weights = library.collection.weight * (1 if weights is None else weights)
        search = run_search(
            library, given, self.targets, entry, weights, lines, most_columns=MOST_COLUMNS
        )
        self.weights = search.weights
        self.terms, self.odds = list(search.choice.variances), search.choice.odds
        self.centres, self.coefficients = search.centres, search.coefficients
        residuals, self.past = search.residuals / np.maximum(search.roots, 1e-150), None
        if isinstance(search, LinkedSearch):
            targets, self.weights = self._targets(library.all_inputs[j]), search.worth
            self.centres, self.past, residuals = search.in_units(library, targets)
        self.leverage = np.minimum(
            np.square(search.whitened).sum(axis=0) / library.collection.tally, 0.7
        )
        # A row's mean is that of a fit without the row, which cannot have learned it by heart.
        self.held_out = -residuals * self.leverage / (1 - self.leverage)
        self.residuals = (residuals - self.held_out)[:, self.fitted_rows]
        self.deviations = np.sqrt(np.mean(self.residuals**2, axis=1)) + 1e-9
        near = search.choice.sources
        self.featured = [*near, *(k for k in given if k not in near)][:MOST_FEATURED_INPUTS]

    def means(self, rows: Rows, positions: Positions | None = None) -> Floats:
        """Return (targets, rows). ``positions`` says which of the table's rows these are."""
        means = self.centres[:, None] + self.coefficients @ rows.design(self.terms)
        if positions is not None:
            place, inside = self._places(positions)
            means += self.held_out[:, place] * inside
            means += 0 if self.past is None else self.past[:, positions]
        return np.asarray(means)

    def distribution(self, rows: Rows, positions: Positions | None = None) -> tuple[Cells, Floats]:
        """Return each row's cells and their chances."""
        means = self.means(rows, positions)
        cells = self._cells(means)
        counts = np.broadcast_to(cells.counts, (*rows.shape, cells.counts.shape[1])).astype(float)
        if positions is not None:  # As a draw of its own distribution, a row counts for a half.
            own = np.arange(len(counts)), self._own_cells(rows, cells)
            place, inside = self._places(positions)
            counts[own] = np.abs(counts[own] - 0.5 * inside / self.library.collection.tally[place])
        shapes = self._shapes(cells.nodes, means, self._tilt.shapes_used)
        return cells, self._tilt.chances(counts, shapes, self._features(rows, means))

    def draw(self, rows: Rows, uniforms: Floats, positions: Positions | None = None) -> Floats:
        """Invert each row's distribution function at (rows, draws) probabilities."""
        cells, chances = self.distribution(rows, positions)
        row, reached = np.arange(len(chances))[:, None], chances.cumsum(axis=1)
        flat = np.searchsorted((reached + row).ravel(), np.clip(uniforms, 1e-9, 1 - 1e-9) + row)
        first, counts = (
            np.broadcast_to(a, chances.shape).ravel() for a in (cells.first, cells.counts)
        )
        within = 1 - (reached.ravel()[flat] - uniforms) / np.maximum(chances.ravel()[flat], 1e-12)
        place = first[flat] + (np.clip(within, 0, 1 - 1e-9) * counts[flat]).astype(np.intp)
        return np.asarray(self.sorted.take(place, mode="clip"))

    @cached_property
    def probabilities(self) -> Floats:
        """The distribution function at each of the library's rows, random among tied values."""
        rows, rng = self.library.rows, np.random.default_rng(self.j)
        cells, chances = self.distribution(rows, self.library.sample)
        own = np.arange(len(chances)), self._own_cells(rows, cells)
        first, counts = (
            np.broadcast_to(a, chances.shape)[own] for a in (cells.first, cells.counts)
        )
        low, high = (
            np.searchsorted(self.sorted, rows.inputs[self.j], s) for s in ("left", "right")
        )
        within = (low + rng.random(len(low)) * (high - low) - first) / np.maximum(counts, 1)
        return np.asarray(chances.cumsum(axis=1)[own] - chances[own] * (1 - np.clip(within, 0, 1)))

    def _places(self, positions: Positions) -> tuple[Positions, Floats]:
        sample = self.library.sample
        place = np.minimum(np.searchsorted(sample, positions), len(sample) - 1)
        return place, (sample[place] == positions).astype(float)

    def _targets(self, values: Floats) -> Floats:
        if self.level_scores is None:
            return values[None]
        return self.level_scores[:, values.astype(np.intp)]

    @cached_property
    def _fixed_cells(self) -> Cells | None:
        values, first, counts = np.unique(self.sorted, return_index=True, return_counts=True)
        few = len(values) <= CELLS or self.level_scores is not None
        return Cells(first[None], counts[None], values[None], None) if few else None

    @cached_property
    def _edges(self) -> Floats:
        """Residuals that bound the cells: evenly spaced if they are normal, and covering all."""
        ordered = np.sort(self.residuals[0])
        reach = min(np.sqrt(2 * np.log(len(ordered))) - 0.7, 3.0)
        shares = ndtr(np.linspace(-reach, reach, CELLS - 1))
        inner = np.interp(shares, (np.arange(len(ordered)) + 0.5) / len(ordered), ordered)
        margin = 0.2 * self.deviations[0]
        inner = 0.8 * inner + 0.2 * np.linspace(inner[0], inner[-1], len(inner))
        return np.concatenate([ordered[:1] - margin, inner, ordered[-1:] + margin])

    def _cells(self, means: Floats) -> Cells:
        if self._fixed_cells:
            return self._fixed_cells
        values = self.sorted
        edges = np.clip(means[0][:, None] + self._edges, values[0], values[-1] + 1e-9)
        bounds = count_below(values, edges)
        # A window that misses every value, as at a new row far outside the data, takes the nearest.
        empty = bounds[:, 0] == bounds[:, -1]
        bounds[empty] = np.minimum(bounds[empty], len(values) - 1) + (np.arange(CELLS + 1) > 0)
        first, counts = bounds[:, :-1], np.diff(bounds)
        quartiles = (values.take(first + k * counts // 4, mode="clip") for k in (1, 2, 3))
        low, middle, high = quartiles
        widths = np.diff(edges)
        nodes = np.where(counts > 0, middle, edges[:, :-1] + widths / 2)
        return Cells(first, counts, nodes, widths * ((low < high) | (counts < 3)))

    def _own_cells(self, rows: Rows, cells: Cells) -> Positions:
        place = count_below(self.sorted, rows.inputs[self.j])
        return np.asarray(np.maximum((cells.first <= place[:, None]).sum(axis=1) - 1, 0))

    def _shapes(self, nodes: Floats, means: Floats, count: int) -> Singles:
        """The first shapes, as (shapes, rows, cells): three for each target, and then others."""
        targets = self._targets(nodes).astype(np.float32)
        errors = ((targets - means[..., None]) / self.deviations[:, None, None]).astype(np.float32)
        shapes = [errors, errors**2, targets**2]
        if count > 3 * len(means):
            shapes.append(np.sqrt(0.25 + errors[:1] ** 2))
        if count > 3 * len(means) + 1:
            variable = self.library.main[self.j]
            shapes.append(
                variable.functions({self.j: nodes}, min(count - 3 * len(means) - 1, CURVE_SHAPES))
            )
        return np.concatenate([np.broadcast_to(s, (len(s), *errors.shape[1:])) for s in shapes])

    def _features(self, rows: Rows, means: Floats) -> Singles:
        """A constant, the means and their squares, and two functions of each featured input."""
        main = self.library.main
        others = [rows.functions(main[k], 2) for k in self.featured]
        return np.concatenate(
            [np.ones((1, *rows.shape)), means, means**2, *others], dtype=np.float32
        )

    @cached_property
    def _tilt(self) -> Tilt:
        tilt_rows = max(TILT_ROWS, self.library.all_inputs.shape[1] // 50)
        fitted = self.fitted_rows[:: -(-len(self.fitted_rows) // tilt_rows)]
        rows = self.library.rows
        if len(fitted) < len(self.library.sample):
            rows = Rows(self.library.inputs[:, fitted], (len(fitted),))
        # Held-out means would betray each row's own value, and the tilt would learn to read it.
        means = self.means(rows)
        means += 0 if self.past is None else self.past[:, self.library.sample[fitted]]
        cells, targets = self._cells(means), len(means)
        counts = np.broadcast_to(cells.counts, (len(fitted), cells.counts.shape[1])).astype(float)
        # A normal regression, over a marginal that is standard normal.
        start = np.repeat([0.0, -0.5, 0.5], targets)
        shapes = self._shapes(cells.nodes, means, 3 * targets + 1 + CURVE_SHAPES)
        return fit_tilt(
            counts,
            self._own_cells(rows, cells),
            shapes,
            self._features(rows, means),
            start,
            self.weights[fitted],
        )


def level_scores(library: Library, j: int, given: Sequence[int]) -> Floats:
    """Give unordered levels uncorrelated scores: all, or those that the given inputs predict."""
    count, codes = library.level_counts[j], library.inputs[j].astype(np.intp)
    roots = np.sqrt(np.maximum(np.bincount(codes, minlength=count), 1) / len(codes))
    if count <= MOST_TARGETS + 1 or not len(given):
        start = np.column_stack([roots, np.eye(count, min(count - 1, MOST_TARGETS))])
        return np.asarray(np.linalg.qr(start)[0].T[1:] / roots)
    coarse = library.coarse[list(given), :2].reshape(-1, len(codes)).astype(float)
    coarse -= coarse.mean(axis=1, keepdims=True)
    coarse /= np.linalg.norm(coarse, axis=1, keepdims=True) + 1e-12
    sums = np.array([np.bincount(codes, row, count) for row in coarse]) / roots
    _, strengths, vectors = np.linalg.svd(sums, full_matrices=False)
    # Noise alone would give singular values up to about this (Marchenko and Pastur).
    clear = np.count_nonzero(strengths > np.sqrt(count) + np.sqrt(len(coarse)))
    return np.asarray(vectors[: np.clip(clear, 1, MOST_TARGETS)] / roots)
