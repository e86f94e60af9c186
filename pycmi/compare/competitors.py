"""The paper's competitors, as methods: three permutation tests and the lasso."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.compare import statistics
from pycmi.compare.method import Array, Method, as_numbers, installed, own_engine, standardise
from pycmi.extras import require

STATISTICS: dict[str, statistics.Statistic] = {
    "CM": statistics.cramer_von_mises,
    "NCCO": statistics.cross_covariance,
    "AQM": statistics.asymmetric_quadratic,
}
PERMUTATIONS = 100
_LEVEL = 0.1


def permutation_test(
    name: str,
    responses: Array,
    predictors: Array,
    j: int,
    rng: np.random.Generator,
    permutations: int,
) -> tuple[Array, NDArray[np.bool_]]:
    """Return each response's statistic, and whether under 10% of permutations exceed it.

    Column j is tested given the others, and is the one permuted. Permuting stops once no further
    permutation could change a decision.
    """
    predictors = standardise(predictors)
    x, z = predictors[:, j], np.delete(predictors, j, axis=1)
    measure = STATISTICS[name](standardise(responses), z)
    observed = measure(x)
    exceeded = np.zeros(len(observed))
    for remaining in range(permutations, 0, -1):
        accepted = exceeded / permutations >= _LEVEL
        rejected = (exceeded + remaining) / permutations < _LEVEL
        if np.all(accepted | rejected):
            break
        exceeded += measure(rng.permutation(x)) > observed
    return observed, exceeded / permutations < _LEVEL


def permutation_method(name: str, permutations: int) -> Method:
    engine = partial(own_engine, f"{name}, {permutations} permutations")
    return Method(partial(_permute_each, name, permutations), engine)


def _permute_each(
    name: str, permutations: int, y: "pd.Series[Any]", x: pd.DataFrame, seed: int
) -> pd.DataFrame:
    response, columns, owners = as_numbers(y, x)
    if not np.array_equal(owners, np.arange(x.shape[1])):
        raise ValueError(f"{name} takes numeric and binary predictors only.")
    tests = [
        permutation_test(name, response[:, None], columns, j, rng, permutations)
        for j, rng in enumerate(np.random.default_rng(seed).spawn(len(owners)))
    ]
    score, selected = (np.concatenate(part) for part in zip(*tests, strict=True))
    return pd.DataFrame({"selected": selected, "score": score}, index=x.columns)


def _select_by_lasso(y: "pd.Series[Any]", x: pd.DataFrame, seed: int) -> pd.DataFrame:
    linear_model = require("sklearn.linear_model", "studies")
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.model_selection import KFold

    response, columns, owners = as_numbers(y, x)
    # The path ends at 1e-4 of its largest penalty, as in the MATLAB function that the paper used.
    lasso = linear_model.LassoCV(eps=1e-4, cv=KFold(5, shuffle=True, random_state=seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        lasso.fit(standardise(columns), standardise(response))
    score = np.sqrt(np.bincount(owners, lasso.coef_**2, x.shape[1]))
    return pd.DataFrame({"selected": score > 0, "score": score}, index=x.columns)


LASSO = Method(
    _select_by_lasso, partial(installed, "scikit-learn", "sklearn.linear_model", "studies")
)
