"""Stored draws of the regression, as the kernels and NumPy read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pycmi.mixture import Arrays
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Term
from pycmi.models.cmi.shared import Shared
from pycmi.models.cmi.switches import EXPERT

JUMP = 6  # A fitted variable may be a step or a spike, and counts as that many bands.


@dataclass(frozen=True, eq=False)
class Draws:
    """Consecutive draws. Each has a stretch of entries: its coefficients that are not zero."""

    terms: Sequence[Term]
    starts: dict[Term, int]  # each term's first column in the design
    term_of: Positions  # for each column
    inputs: int
    first_entry: Positions  # (draws + 1)
    entries: NDArray[np.intc]  # (entries, 3): part, channel and column, ascending within a draw
    values: Floats
    slopes: Floats  # (draws, parts, segments)
    shares: Floats  # (draws, parts, experts); 0 for an expert without rows
    precisions: Floats
    shared: Shared | None = None  # if rows come in groups or in time

    @classmethod
    def of(cls, posterior: Arrays, terms: Sequence[Term], inputs: int) -> "Draws":
        widths = [term.width for term in terms]
        starts = dict(zip(terms, np.cumsum([0, *widths]).tolist(), strict=False))
        first_entry = np.r_[0, np.cumsum(posterior["counts"], dtype=np.intp)]
        names = "entries", "values", "slopes", "shares", "precisions"
        return cls(
            terms,
            starts,
            np.repeat(np.arange(len(terms)), widths),
            inputs,
            first_entry,
            shared=Shared.of(posterior),
            **{name: posterior[name] for name in names},
        )

    def __len__(self) -> int:
        return len(self.slopes)

    def part(self, draws: range) -> "Draws":
        some, first = slice(draws.start, draws.stop), self.first_entry[draws.start : draws.stop + 1]
        own = slice(first[0], first[-1])
        return replace(
            self,
            first_entry=first - first[0],
            entries=self.entries[own],
            values=self.values[own],
            slopes=self.slopes[some],
            shares=self.shares[some],
            precisions=self.precisions[some],
            shared=self.shared and self.shared[some],
        )

    @cached_property
    def draw_of(self) -> Positions:
        """The draw of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.first_entry))

    @cached_property
    def used(self) -> list[Term]:
        """The terms that some draw has on."""
        return [self.terms[k] for k in np.unique(self.term_of[self.entries[:, 2]])]

    @cached_property
    def active(self) -> NDArray[np.bool_]:
        """Whether an input has any effect, as (draws, inputs)."""
        numbers, place = np.unique(self.term_of[self.entries[:, 2]], return_inverse=True)
        on = np.zeros((len(numbers), len(self)), dtype=bool)
        on[place, self.draw_of] = True
        active = np.zeros((self.inputs, len(self)), dtype=bool)
        for term, row in zip(self.used, on, strict=True):
            for j in term.sources:
                active[j] |= row
        return active.T

    @property
    def reach(self) -> Floats:
        """Roughly how far each input moves the response, in noise deviations, as (draws, inputs).

        A term counts for once more for each band beyond the parabola's.
        """
        part, channel, column = self.entries.T
        shares = self.shares[self.draw_of, part, np.maximum(channel - EXPERT, 0)]
        squares = self.values**2 * np.where(channel < EXPERT, 1, shares)
        place = np.unique(self.term_of[column], return_inverse=True)[1] * len(self) + self.draw_of
        by_term = np.bincount(place, squares, len(self.used) * len(self)).reshape(-1, len(self))
        total = np.zeros((self.inputs, len(self)))
        for term, row in zip(self.used, by_term, strict=True):
            fineness = sum(max(band - 1, 0) + JUMP * (v.log_odds < 0) for v, band in term.factors)
            total[list(term.sources)] += row * (1 + fineness) ** 2
        return np.asarray(np.sqrt(total.T / self.shares.shape[1]))

    def places(self, terms: Sequence[Term]) -> NDArray[np.intc]:
        """Say where each column of the design stands among those of some terms, or give -1."""
        places = np.full(len(self.term_of), -1, np.intc)
        columns = [c for t in terms for c in range(self.starts[t], self.starts[t] + t.width)]
        places[columns] = np.arange(len(columns))
        return places
