"""How a stored chain is read back."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pycmi.mixture import Arrays
from pycmi.models.cmi.format_1 import layout
from pycmi.models.cmi.format_1.conditionals import Components
from pycmi.models.cmi.format_1.encoding import Encoded, Floats, Positions

# The predictors' mixture and imputations are large and change little that is reported, so one
# stored draw of them serves a batch of this many draws of the regressions.
BATCH = 10
COMPONENT_ARRAYS = ("log_weights", "log_shares", "effects", "roots")


@dataclass(frozen=True)
class Batch:
    """Consecutive draws of the regressions, with the draw of the predictors that they share."""

    number: int
    draws: range
    components: Components
    imputed: NDArray[np.float32]
    heads: Floats  # (draws, regressions, fields)
    terms: Floats  # of the whole chain
    first_term: Positions  # (draws, regressions)
    level_values: Floats
    active: NDArray[np.bool_]  # (draws, variables): whether a variable has any effect
    ever_active: NDArray[np.bool_]  # (variables): the same for any draw of the whole batch


def batches(posterior: Arrays, data: Encoded, draws: range) -> Iterator[Batch]:
    heads, terms = posterior["heads"], posterior["terms"]
    counts = term_counts(heads)
    first_term = (np.cumsum(counts) - counts.ravel()).reshape(counts.shape)
    for number in range(draws.start // BATCH, -(-draws.stop // BATCH)):
        start = number * BATCH
        whole = slice(start, start + BATCH)
        own = slice(max(draws.start - start, 0), min(draws.stop - start, BATCH))
        in_use = heads[whole].copy()  # an expert without rows holds only a draw from the prior
        in_use[..., layout.WEIGHTS] *= in_use[..., layout.SIZES] > 0
        active = _active(in_use, terms[first_term[start, 0] :], len(data.inputs))
        yield Batch(
            number=number,
            draws=range(start + own.start, start + own.stop),
            components=_components(posterior, data, number),
            imputed=posterior["imputed"][number],
            heads=in_use[own],
            terms=terms,
            first_term=first_term[whole][own],
            level_values=posterior["level_values"][whole][own],
            active=active[own],
            ever_active=np.asarray(active.any(axis=0)),
        )


def _components(posterior: Arrays, data: Encoded, number: int) -> Components:
    log_weights, log_shares, effects, packed = (
        posterior[name][number].astype(np.float64) for name in COMPONENT_ARRAYS
    )
    scored = data.scores.shape[1]
    roots = np.zeros((len(packed), scored, scored))
    roots[:, *_lower_triangle(scored)] = packed
    return Components(log_weights, log_shares, effects, roots, data.first_level)


_lower_triangle = lru_cache(maxsize=8)(np.tril_indices)


def term_counts(heads: Floats) -> Positions:
    return (heads[..., layout.MEAN_TERMS] + heads[..., layout.VARIANCE_TERMS]).astype(np.intp)


def _active(heads: Floats, terms: Floats, variables: int) -> NDArray[np.bool_]:
    counts = term_counts(heads).ravel()
    draw, regression = np.divmod(np.repeat(np.arange(len(counts)), counts), heads.shape[1])
    terms = terms[: len(draw)]
    expert = terms[:, layout.EXPERT].astype(np.intp)
    in_use = (expert == layout.EVERY_EXPERT) | (
        heads[..., layout.WEIGHTS][draw, regression, expert] > 0
    )
    term, factor = np.nonzero(
        in_use[:, None] & (np.arange(layout.MAX_DEGREE) < terms[:, [layout.DEGREE]])
    )
    active = np.zeros((len(heads), variables), dtype=bool)
    active[draw[term], terms[:, layout.VARIABLES][term, factor].astype(np.intp)] = True
    return active
