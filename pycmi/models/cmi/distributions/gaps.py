"""Missing predictors: one completed table, and for each incomplete row some ways to complete it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows
from pycmi.models.cmi.distributions.conditionals import Conditional
from pycmi.models.cmi.search.library import Library

FILL_ROUNDS, GIBBS_SWEEPS = 2, 4
FEWEST_CHOICES, MOST_CHOICES, MOST_COMPLETIONS = 8, 32, 500_000
BLOCK = 20_000


@dataclass(frozen=True, eq=False)
class Gaps:
    """The missing cells of the predictors, ordered by row."""

    cell_rows: Positions
    cell_inputs: Positions
    values: Floats  # (cells, choices): draws from f(missing | seen predictors)

    @cached_property
    def rows(self) -> Positions:
        return np.unique(self.cell_rows)

    def complete(self, inputs: Floats, rows: Positions, choices: Positions | int) -> Floats:
        """Return the inputs of some incomplete rows, ascending, each with a chosen completion."""
        completed = inputs[:, rows]
        cells = np.flatnonzero(np.isin(self.cell_rows, rows))
        place = np.searchsorted(rows, self.cell_rows[cells])
        chosen = np.broadcast_to(choices, len(rows))[place]
        completed[self.cell_inputs[cells], place] = self.values[cells, chosen]
        return completed


def fill(inputs: Floats, level_counts: Positions, rng: np.random.Generator) -> Floats:
    """Impute once, by chained equations that see the responses too."""
    missing, filled = np.isnan(inputs), inputs.copy()
    gappy = np.flatnonzero(missing.any(axis=1)).tolist()
    for j in gappy:
        filled[j, missing[j]] = rng.choice(inputs[j, ~missing[j]], np.count_nonzero(missing[j]))
    for _ in range(FILL_ROUNDS if gappy else 0):
        library = Library(filled, level_counts)
        for j in gappy:
            seen = ~missing[j, library.sample]
            if len(np.unique(library.inputs[j, seen])) > 1:
                others = [k for k in range(len(inputs)) if k != j]
                conditional = Conditional(library, j, others, weights=seen.astype(float))
                rows = np.flatnonzero(missing[j])
                filled[j, rows] = _draw(conditional, filled[:, rows], rng.random((len(rows), 1)))[
                    :, 0
                ]
    return filled


def draw_completions(
    filled: Floats,
    missing: NDArray[np.bool_],
    conditional: Callable[[int], Conditional],
    rng: np.random.Generator,
) -> Gaps:
    """Draw each row's completions by Gibbs sampling, stratified so that they cover the range."""
    cell_rows, cell_inputs = np.nonzero(missing.T)
    rows, place, gaps = np.unique(cell_rows, return_inverse=True, return_counts=True)
    choices = int(np.clip(MOST_COMPLETIONS // max(len(rows), 1), FEWEST_CHOICES, MOST_CHOICES))
    values = np.empty((len(cell_rows), choices))

    def strata(count: int) -> Floats:
        order = rng.permuted(np.tile(np.arange(choices), (count, 1)), axis=1)
        return np.asarray((order + rng.random(order.shape)) / choices)

    for j in np.unique(cell_inputs).tolist():
        cells = np.flatnonzero((cell_inputs == j) & (gaps[place] == 1))
        values[cells] = _draw(conditional(j), filled[:, cell_rows[cells]], strata(len(cells)))
    several = np.flatnonzero(gaps[place] > 1)
    for block in np.unique(place[several] // (BLOCK // choices)):
        cells = several[place[several] // (BLOCK // choices) == block]
        own, where = np.unique(cell_rows[cells], return_inverse=True)
        copies = np.repeat(filled[:, own, None], choices, axis=2)
        for j in np.tile(np.unique(cell_inputs[cells]), GIBBS_SWEEPS).tolist():
            at = where[cell_inputs[cells] == j]
            current, uniforms = copies[:, at].reshape(len(filled), -1), strata(len(at))
            copies[j, at] = _draw(conditional(j), current, uniforms.reshape(-1, 1)).reshape(
                -1, choices
            )
        values[cells] = copies[cell_inputs[cells], where]
    return Gaps(cell_rows, cell_inputs, values)


def _draw(conditional: Conditional, inputs: Floats, uniforms: Floats) -> Floats:
    out = np.empty_like(uniforms)
    for start in range(0, len(uniforms), BLOCK):
        block = slice(start, start + BLOCK)
        out[block] = conditional.draw(Rows(inputs[:, block], (len(out[block]),)), uniforms[block])
    return out
