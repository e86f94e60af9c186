"""Draws of a mixture of normals for the predictors, times a regression with adaptive terms."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from pycmi.data.table import Table
from pycmi.mixture import Arrays, Mixture
from pycmi.models.cmi.format_1 import information, layout
from pycmi.models.cmi.format_1.encoding import Floats, encode
from pycmi.models.cmi.format_1.posterior import BATCH, batches
from pycmi.models.cmi.format_1.soundness import check_posterior

# Components that overlap trade rows. Those that keep them are distinct, and if they also hold
# this many rows for each predictor, the data could support more of them.
DISTINCT_RETENTION, ROWS_PER_PREDICTOR = 0.8, 10


class FirstMixture(Mixture):
    """It reads stored draws, and makes no new ones."""

    name = "CMI 1"
    grain = BATCH

    def __init__(self, table: Table, components: int) -> None:
        self.data, self.components = encode(table), components
        self.determination = table.determination

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("Draws of format 1 cannot be extended. Fit the model again.")

    start = advance = sample = memory = _refuse

    def leave_one_out(self, posterior: Arrays, draws: range, key: int) -> Floats:
        data = self.data
        out = np.zeros((len(draws), len(data.variable_of)))
        free = np.setdiff1d(np.arange(out.shape[1]), self.determination.determined)
        out[:, free] = np.concatenate(
            [
                information.leave_one_out(data, batch, key, data.variable_of[free])
                for batch in batches(posterior, data, draws)
            ]
        )
        return out

    def information(
        self, posterior: Arrays, draws: range, key: int, x: Sequence[int], given: Sequence[int]
    ) -> Floats:
        data, known = self.data, self.determination.closure(given)
        added = self.determination.closure([*x, *given]) - known
        if not added:
            return np.zeros(len(draws))
        groups = [np.sort(data.variable_of[list(group)]) for group in (added, known)]
        return np.concatenate(
            [
                information.conditional(data, batch, key, *groups)
                for batch in batches(posterior, data, draws)
            ]
        )

    def saturated(self, posterior: Arrays) -> NDArray[np.bool_]:
        rows, predictors = len(self.data.scores), len(self.data.variable_of)
        crowded = rows >= ROWS_PER_PREDICTOR * predictors * self.components
        distinct = posterior["retention"] > DISTINCT_RETENTION
        return np.asarray(crowded & distinct & (posterior["occupied"] == self.components))

    def out_of_terms(self, posterior: Arrays) -> NDArray[np.bool_]:
        terms = posterior["heads"][..., layout.MEAN_TERMS]
        return np.asarray(terms.max(axis=1) >= layout.MAX_MEAN_TERMS - 1)

    def check(self, posterior: Arrays) -> None:
        check_posterior(posterior, self.data, self.components)
