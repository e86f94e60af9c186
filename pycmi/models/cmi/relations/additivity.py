"""What pairs of inputs do together that no sum of curves of single inputs could do.

A product of correlated inputs, or a curve of an index, can be largely such a sum. So its columns
are regressed on each of their inputs' own functions, and only the residuals count.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.basis.variables import BAND_EDGES, Singles, curve, levels


def joint_sizes(
    inputs: Floats, level_counts: Positions, terms: Sequence[Term], coefficients: Floats
) -> dict[tuple[int, int], Floats]:
    """Return each pair's residual variance in each draw, from (parts, draws, columns)."""
    rows = Rows(inputs, inputs.shape[1:])

    @cache
    def own_functions(j: int) -> Singles:
        if count := level_counts[j]:
            return rows.functions(levels(inputs[j], j, count), count)
        if np.ptp(inputs[j]) == 0:
            return np.empty((0, *rows.shape), np.float32)
        return rows.functions(curve(inputs[j], (j,), most=BAND_EDGES[3]), BAND_EDGES[3])

    starts = np.cumsum([0, *(term.width for term in terms)])
    shared = defaultdict(list)
    for k, term in enumerate(terms):
        for pair in combinations(term.sources, 2):
            shared[pair].append(k)
    sizes = {}
    for pair, numbers in shared.items():
        sources = sorted({j for k in numbers for j in terms[k].sources})
        basis = np.vstack([np.ones(rows.shape), *map(own_functions, sources)]).T
        columns = rows.design(terms[k] for k in numbers).T.astype(float)
        residuals = columns - basis @ np.linalg.lstsq(basis, columns, rcond=1e-6)[0]
        own = coefficients[..., np.concatenate([np.arange(*starts[k : k + 2]) for k in numbers])]
        sizes[pair] = np.vecdot(own @ (residuals.T @ residuals), own).sum(axis=0) / len(basis)
    return sizes
