"""Other packages' tests, each called at its own defaults."""

import io
from contextlib import redirect_stderr
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from pycmi import rbridge
from pycmi.compare.method import Array, Method, as_numbers, each_predictor, installed, jointly
from pycmi.extras import require

_CAUSAL_LEARN = "causallearn.utils.cit"
_TIGRAMITE = "tigramite.independence_tests.cmiknn"
_HYPPO = "hyppo.independence"
HHG_PERMUTATIONS = 1000
_LEVEL, _KNOCKOFF_FDR = 0.05, 0.1


def causal_learn(name: str) -> Method:
    engine = partial(installed, "causal-learn", _CAUSAL_LEARN, "studies")
    return each_predictor(partial(_causal_learn_test, name), engine=engine)


def hhg_in_r(permutations: int) -> Method:
    test = partial(rbridge.hhg_test, permutations=permutations)
    return jointly(test, engine=lambda: f"{_r_engine('HHG')}, {permutations} permutations")


def hhg_in_hyppo(permutations: int) -> Method:
    test = partial(_hyppo_test, permutations=permutations)
    package = partial(installed, "hyppo", _HYPPO, "studies")
    return jointly(test, engine=lambda: f"{package()}, {permutations} permutations")


def _causal_learn_test(name: str, x: Array, y: Array, z: Array, seed: int) -> Any:
    data = np.column_stack([x, y, z])
    test = require(_CAUSAL_LEARN, "studies").CIT(data, name)
    # RCIT draws its features from NumPy's global generator, and takes no seed.
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        return test(0, 1, range(2, data.shape[1]))
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _cmiknn_test(x: Array, y: Array, z: Array, seed: int) -> Any:
    test = require(_TIGRAMITE, "studies").CMIknn(seed=seed, workers=1)
    return test.run_test_raw(x[:, None], y[:, None], z if z.size else None)[1]


def _feature_importance(y: "pd.Series[Any]", x: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Conditional feature importance, which has no default learner, with gradient boosting."""
    hidimstat = require("hidimstat", "studies")
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.model_selection import KFold

    response, columns, owners = as_numbers(y, x)
    test = hidimstat.CFICV(
        HistGradientBoostingRegressor(random_state=seed),
        KFold(5, shuffle=True, random_state=seed),
        n_permutations=20,
        feature_types="continuous",
        random_state=seed,
    )
    with redirect_stderr(io.StringIO()):  # Its progress bars have no switch.
        test.fit(columns, response).importance(columns, response)
    pvalues = np.ones(x.shape[1])
    # A column that the learner never uses has no variance to test with, and gets NaN.
    np.fmin.at(pvalues, owners, test.pvalues_ * np.bincount(owners)[owners])
    return pd.DataFrame({"selected": pvalues < _LEVEL, "score": -pvalues}, index=x.columns)


def _knockoffs(y: "pd.Series[Any]", x: pd.DataFrame, seed: int) -> pd.DataFrame:
    response, columns, owners = as_numbers(y, x)
    knockoffs = require("hidimstat", "studies").ModelXKnockoff(random_state=seed)
    scores = np.full(x.shape[1], -np.inf)
    np.maximum.at(scores, owners, knockoffs.fit_importance(columns, response)[0])
    selected = np.isin(np.arange(x.shape[1]), owners[knockoffs.fdr_selection(_KNOCKOFF_FDR)])
    return pd.DataFrame({"selected": selected, "score": scores}, index=x.columns)


def _hyppo_test(x: Array, y: Array, permutations: int, seed: int) -> Any:
    # hyppo's own distances round differently from R's, which breaks ties.
    test = require(_HYPPO, "studies").HHG(compute_distance=None)
    distances = cdist(x, x), cdist(y[:, None], y[:, None])
    return test.test(*distances, reps=permutations, random_state=seed)


def _r_engine(package: str) -> str:
    return f"R package {package} {rbridge.package_version(package)}"


GCM = each_predictor(rbridge.gcm_test, engine=partial(_r_engine, "comets"))
PCM = each_predictor(rbridge.pcm_test, engine=partial(_r_engine, "comets"))
_HIDIMSTAT = partial(installed, "hidimstat", "hidimstat", "studies")
CFI = Method(_feature_importance, _HIDIMSTAT)
KNOCKOFFS = Method(_knockoffs, _HIDIMSTAT)
CMIKNN = each_predictor(_cmiknn_test, engine=partial(installed, "tigramite", _TIGRAMITE, "studies"))
