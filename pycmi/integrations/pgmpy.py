"""A conditional independence test for pgmpy."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from pycmi.data.table import Scale
from pycmi.integrations._pairs import PairTests

__all__ = ["CMITest"]


class CMITest:
    """A callable for the ``ci_test`` argument of pgmpy's PC algorithm.

    ``test(X, Y, Z, significance_level=0.05)`` is true where the columns ``X`` and ``Y`` pass for
    independent given the list ``Z``: where ``1 - prob_positive`` is at least that level.

    Parameters
    ----------
    data : DataFrame
        The table that the search is given too, since pgmpy does not hand it on.
    scales : dict, optional
        Scales by column name. The others are inferred.
    **options
        Passed to `pycmi.ci_test`: ``model``, ``seed``, ``draws`` and so on.

    Attributes
    ----------
    p_value_ : float
        ``1 - prob_positive`` of the last call, under the name that pgmpy reads. It is a
        posterior tail probability, not a p-value.
    effect_size_ : float
        The information that the last call estimated, in nats.
    """

    def __init__(
        self, data: pd.DataFrame, scales: Mapping[Any, Scale] | None = None, **options: Any
    ) -> None:
        self._tests = PairTests(data, scales, options)

    def __call__(
        self,
        X: Hashable,
        Y: Hashable,
        Z: Iterable[Hashable] = (),
        significance_level: float = 0.05,
        **_: Any,
    ) -> bool:
        answer = self._tests(X, Y, Z)
        self.effect_size_, self.p_value_ = answer
        return answer.tail >= significance_level
