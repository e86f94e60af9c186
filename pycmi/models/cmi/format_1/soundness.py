"""What a posterior read from a file must satisfy before a kernel indexes by it."""

import numpy as np
from numpy.typing import ArrayLike

from pycmi.mixture import Arrays
from pycmi.models.arrays import Layout, check_layout, check_values
from pycmi.models.cmi.format_1 import layout
from pycmi.models.cmi.format_1.encoding import Encoded, Floats
from pycmi.models.cmi.format_1.posterior import BATCH, term_counts


def posterior_layout(data: Encoded, components: int, draws: int, terms: int) -> Layout:
    batches, levels, scored = -(-draws // BATCH), int(data.first_level[-1]), data.scores.shape[1]
    return {
        "log_weights": (np.float32, (batches, components)),
        "log_shares": (np.float32, (batches, components, levels)),
        "effects": (np.float32, (batches, components, levels, scored)),
        "roots": (np.float32, (batches, components, scored * (scored + 1) // 2)),
        "imputed": (np.float32, (batches, len(data.gap_variables))),
        "occupied": (np.intc, (draws,)),
        "retention": (np.float64, (draws,)),
        "level_values": (np.float64, (draws, levels)),
        "heads": (np.float64, (draws, len(data.lower), layout.HEAD_FIELDS)),
        "terms": (np.float64, (terms, layout.TERM_FIELDS)),
    }


def check_posterior(posterior: Arrays, data: Encoded, components: int) -> None:
    draws = np.size(posterior.get("occupied", ()))
    terms = np.size(posterior.get("terms", ())) // layout.TERM_FIELDS
    check_layout(posterior, posterior_layout(data, components, draws, terms))
    check_values(posterior)
    _check_heads(posterior["heads"])
    _check_terms(posterior["terms"], posterior["heads"], data)
    _check_imputed(posterior["imputed"], data)


def _check_heads(heads: Floats) -> None:
    mean, variance = heads[..., layout.MEAN_TERMS], heads[..., layout.VARIANCE_TERMS]
    _require_whole("heads", mean, layout.INTERCEPTS, layout.MAX_MEAN_TERMS)
    _require_whole("heads", variance, 0, layout.MAX_VARIANCE_TERMS)


def _check_terms(terms: Floats, heads: Floats, data: Encoded) -> None:
    counts = term_counts(heads).ravel()
    if counts.sum() != len(terms):
        raise ValueError("the mixture's terms do not match their counts")
    position = np.arange(len(terms)) - np.repeat(np.cumsum(counts) - counts, counts)
    available = np.repeat(np.tile(data.available, len(heads)), counts)
    moves = position >= layout.INTERCEPTS
    _require_whole("terms", terms[:, layout.DEGREE], moves, moves * layout.MAX_DEGREE)
    _require_whole("terms", terms[:, layout.EXPERT], layout.EVERY_EXPERT, layout.EXPERTS - 1)
    _require_whole("terms", terms[:, layout.VARIABLES], 0, available[:, None] - 1)
    _require_whole("terms", terms[:, layout.SHAPE_CODES], 0, layout.SHAPES - 1)


def _check_imputed(imputed: Floats, data: Encoded) -> None:
    k = 1 + data.gap_variables - data.scores.shape[1]
    first, after = data.first_level[k[k > 0]], data.first_level[k[k > 0] + 1]
    _require_whole("imputed values", imputed[..., k > 0], first, after - 1)


def _require_whole(name: str, values: Floats, least: ArrayLike, most: ArrayLike) -> None:
    if not np.array_equal(values, np.clip(np.floor(values), least, most)):
        raise ValueError(f"the mixture's {name} hold impossible values")
