"""The effects that rows in groups or in time share: their state, and what a draw keeps of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pycmi.mixture import Arrays
from pycmi.models.arrays import Layout
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.variables import Singles
from pycmi.models.cmi.collection import Collection
from pycmi.models.cmi.responses import Part
from pycmi.models.cmi.switches import MEAN

KEPT = ("shared", "contexts", "forecasts")


def start_shared(parts: int, rows: int, rng: np.random.Generator) -> Arrays:
    """The state that cython_ext/cmi/state.pxd describes."""
    return {
        "process": rng.normal([0, -1, 2], size=(parts, 3)),
        "effect": np.zeros((parts, rows)),
        "forecast": np.zeros((parts, rows, 2), np.float32),
        "white": np.ones(parts),
    }


def record_shared(
    state: Arrays, collection: Collection, parts: Sequence[Part], contexts: Singles
) -> tuple[Arrays, Arrays]:
    """Split a state into that of independent rows, and the rest. The last columns are contexts.

    The mean of the effects goes to the intercept, so that the terms alone describe a typical row.
    """
    width = state["coefficients"].shape[2] - len(contexts)
    coefficients = state["coefficients"].copy()
    context = (
        coefficients[:, MEAN, width:] @ contexts[:, np.diff(collection.settings, prepend=-1) > 0]
    )
    coefficients[..., width:] = 0
    levels, variances = np.zeros((2, len(parts)))
    for p, part in enumerate(parts):
        effect = state["effect"][p, : len(part.weight)]
        levels[p] = np.average(effect, weights=part.weight)
        variances[p] = np.average((effect - levels[p]) ** 2, weights=part.weight)
    coefficients[:, MEAN, 0] += levels
    forecasts = state["forecast"][:, : len(collection.weight) * collection.timed].copy()
    forecasts[..., 0] -= levels[:, None]
    plain = {
        "coefficients": coefficients,
        "precisions": state["precisions"] / state["white"][:, None],
    }
    return state | plain, dict(
        zip(KEPT, (variances, context.astype(np.float32), forecasts), strict=True)
    )


def shared_layout(collection: Collection, draws: int, parts: int) -> Layout:
    if not collection.linked:
        return {}
    return {
        "shared": (np.float64, (draws, parts)),
        "contexts": (np.float32, (draws, parts, int(collection.settings[-1]) + 1)),
        "forecasts": (np.float32, (draws, parts, len(collection.weight) * collection.timed, 2)),
    }


@dataclass(frozen=True, eq=False)
class Shared:
    """Draws of what is known of the rows' effects, which is all that is not in the terms."""

    variances: Floats  # (draws, parts): over the rows, around the contexts
    contexts: Singles  # (draws, parts, settings): what the terms of contexts.py add
    forecasts: Singles  # (draws, parts, rows or 0, 2): mean and variance, given the rows before

    @classmethod
    def of(cls, posterior: Arrays) -> "Shared | None":
        if "shared" not in posterior:
            return None
        return cls(posterior["shared"], posterior["contexts"], posterior["forecasts"])

    @property
    def total_variances(self) -> Floats:
        """Of the effect in a row whose group and time are not known."""
        return np.asarray(self.variances + self.contexts.var(axis=2))

    def __getitem__(self, draws: slice) -> "Shared":
        return Shared(self.variances[draws], self.contexts[draws], self.forecasts[draws])

    def at(self, collection: Collection, rows: Positions, past: bool) -> Singles:
        """Return the effects' means and variances as (draws, parts, rows, 2)."""
        out = np.zeros((*self.variances.shape, len(rows), 2), np.float32)
        if past and collection.timed:
            out[:] = self.forecasts[:, :, rows]
        else:
            out[..., 1] = self.variances[..., None]
        out[..., 0] += self.contexts[..., collection.settings[rows]]
        return out
