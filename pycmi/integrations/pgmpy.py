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
    independent given the list ``Z``: where the pair's p-value is that level or more.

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
        The p-value of the last call. `pycmi.KunihamaDunson` has none, so with that model it is
        ``1 - prob_positive``, a posterior tail probability.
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
        self._last = self._tests(X, Y, Z)
        self.p_value_ = self._last.pvalue
        return self.p_value_ >= significance_level

    @property
    def effect_size_(self) -> float:
        """The information of the last call, in nats. Reading it samples a model."""
        return self._last.estimate
