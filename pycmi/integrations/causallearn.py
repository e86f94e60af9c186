"""A conditional independence test for causal-learn. Importing this module registers it."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from pycmi.data.table import Scale
from pycmi.extras import require
from pycmi.integrations._pairs import PairTests

__all__ = ["CMITest"]

_cit = require("causallearn.utils.cit", "causal-learn")


class CMITest(_cit.CIT_Base):  # type: ignore[name-defined]
    """The test that causal-learn's searches run under the name ``"pycmi"``.

    It returns a p-value that tests the pair in both directions, and needs no sampling.
    `pycmi.KunihamaDunson` has none, so with that model it returns ``1 - prob_positive``, a
    posterior tail probability.

    Parameters
    ----------
    data : ndarray
        Rows by variables, with NaN or a mask where a value is missing.
    scales : dict, optional
        Scales by column position, from 0. Declare any column that codes unordered categories.
    **options
        Passed to `pycmi.ci_test`: ``model``, ``seed``, ``draws`` and so on. causal-learn hands
        on the keywords that its search does not know.
    """

    def __init__(
        self, data: NDArray[Any], scales: Mapping[int, Scale] | None = None, **options: Any
    ) -> None:
        if options.pop("cache_path", None) is not None:
            raise ValueError("cache_path is not supported: answers are kept for one search only.")
        super().__init__(data)
        self.method = "pycmi"
        self._tests = PairTests(pd.DataFrame(data), scales, options)

    def __call__(self, X: int, Y: int, condition_set: Iterable[int] | None = None) -> float:
        given = [] if condition_set is None else [int(j) for j in condition_set]
        return self._tests(int(X), int(Y), given).pvalue


_cit.register_ci_test("pycmi", CMITest)
