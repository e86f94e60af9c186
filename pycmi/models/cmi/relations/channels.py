"""An even sample of all the chains' draws, with dense coefficients for NumPy to evaluate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pycmi.mixture import Arrays
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.variables import Singles
from pycmi.models.cmi.posterior import Draws
from pycmi.models.cmi.switches import EXPERT, MEAN, SPREAD

SPREAD_LIMIT = 3.0  # as in cython_ext/cmi/rows.h
_BY_ENTRY = ("entries", "values")


def thinned(chains: Sequence[Arrays], most: int) -> Arrays:
    """Join the chains' posteriors, and keep evenly spaced draws."""
    whole = {name: np.concatenate([chain[name] for chain in chains]) for name in chains[0]}
    kept = np.zeros(len(whole["counts"]), dtype=bool)
    kept[np.arange(most) * len(kept) // most] = True
    by_entry = np.repeat(kept, whole["counts"])
    return {name: array[by_entry if name in _BY_ENTRY else kept] for name, array in whole.items()}


@dataclass(frozen=True, eq=False)
class Channels:
    """One part under some draws. A *component* is an expert that holds rows in one draw."""

    draw_of: Positions  # for each component, ascending
    shares: Floats
    deviations: Floats  # where the spread channel is 0
    means: Floats  # (components, columns)
    spread_columns: Positions
    spreads: Floats  # (draws, spread columns)
    shared: Floats | None  # (draws): the variance of what groups or time add

    @classmethod
    def of(cls, draws: Draws, part: int) -> "Channels":
        """The columns are those of the terms that the draws use."""
        own, places = draws.entries[:, 0] == part, draws.places(draws.used)
        dense = np.zeros((len(draws), EXPERT + draws.shares.shape[2], places.max() + 1))
        _, channel, column = draws.entries[own].T
        dense[draws.draw_of[own], channel, places[column]] = draws.values[own]
        draw, expert = np.nonzero(draws.shares[:, part])
        spread_columns = np.flatnonzero(dense[:, SPREAD].any(axis=0))
        return cls(
            draw,
            draws.shares[draw, part, expert],
            draws.precisions[draw, part, expert] ** -0.5,
            dense[draw, MEAN] + dense[draw, EXPERT + expert],
            spread_columns,
            dense[:, SPREAD, spread_columns],
            None if draws.shared is None else draws.shared.total_variances[:, part],
        )

    def within(self, draws: NDArray[np.bool_]) -> "Channels":
        """Keep the components of some draws."""
        own = draws[self.draw_of]
        return replace(
            self,
            draw_of=self.draw_of[own],
            shares=self.shares[own],
            deviations=self.deviations[own],
            means=self.means[own],
        )

    def normals(self, design: Singles) -> tuple[Floats, Floats]:
        """Return the mean and the deviation of T(u), as (components, rows)."""
        spreads = (-0.5 * self.spreads[self.draw_of]).astype(np.float32) @ self.limited(design)
        deviations = np.exp(spreads) * self.deviations[:, None]
        if self.shared is not None:
            deviations = np.sqrt(deviations**2 + self.shared[self.draw_of, None])
        return self.means @ design, deviations

    def limited(self, design: Singles) -> Singles:
        return np.clip(design[self.spread_columns], -SPREAD_LIMIT, SPREAD_LIMIT)

    def mixed(self, values: Floats) -> Floats:
        """Average (components, anything) over each draw's experts."""
        starts = np.flatnonzero(np.diff(self.draw_of, prepend=-1))
        return np.add.reduceat(self.shares[:, None] * values, starts)

    @property
    def location(self) -> Floats:
        """The coefficients of the mean over the experts, in units of the noise."""
        return self.mixed(self.means) * np.sqrt(self.mixed(self.deviations[:, None] ** -2))
