"""A feature selector and a score function for scikit-learn."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import pycmi
from pycmi.data.frames import as_frame
from pycmi.data.table import Scale
from pycmi.extras import require
from pycmi.models.base import Model

require("sklearn", "sklearn")

from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils._set_output import _get_output_config
from sklearn.utils.validation import check_array, check_is_fitted, check_random_state, validate_data

__all__ = ["CMISelector", "cmi_scores"]


class CMISelector(SelectorMixin, BaseEstimator):
    """Keep the features that carry information about the target, given all the others.

    Features that duplicate one another can all be dropped, since each adds nothing to the
    rest: heed a `pycmi.RedundancyWarning`. Select before any resampling, since copied or
    interpolated rows pass for evidence.

    Parameters
    ----------
    prob, threshold, fdr : float
        The rule of selection, as in `pycmi.CMIResults.select`.
    alpha : float, optional
        In place of those three: keep the features whose p-value is below this level.
    adjust : str, optional
        With ``alpha``, a correction for testing many features, such as "holm" or "fdr_bh".
    model : type, optional
        `pycmi.CMI`, the default, or `pycmi.KunihamaDunson`.
    scales : dict, optional
        Scales by name. An array's features are ``x0``, ``x1``, ... as in scikit-learn, and an
        unnamed target is ``y``. Declare a target that numbers unordered classes as
        ``"categorical"``.
    draws, burn, thin, chains, n_jobs : int, optional
        Passed to the model's ``fit``, whose defaults apply.
    random_state : int or RandomState, optional
        The seed of the fit, or a source for it.

    Attributes
    ----------
    results_ : CMIResults
        The fit, with its summary and diagnostics.
    scores_ : ndarray
        Each feature's conditional mutual information with the target, in nats.

    Examples
    --------
    >>> from pycmi.integrations.sklearn import CMISelector
    >>> sample = pycmi.datasets.case2(200, seed=0)
    >>> selector = CMISelector(random_state=0).fit(sample.exog, sample.endog)
    >>> selector.get_feature_names_out().tolist()
    ['x1', 'x4', 'x7']
    """

    def __init__(
        self,
        prob: float = 0.95,
        threshold: float = 0.0,
        fdr: float | None = None,
        *,
        alpha: float | None = None,
        adjust: str | None = None,
        model: type[Model] | None = None,
        scales: Mapping[Any, Scale] | None = None,
        draws: int | None = None,
        burn: int | None = None,
        thin: int | None = None,
        chains: int | None = None,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.prob = prob
        self.threshold = threshold
        self.fdr = fdr
        self.alpha = alpha
        self.adjust = adjust
        self.model = model
        self.scales = scales
        self.draws = draws
        self.burn = burn
        self.thin = thin
        self.chains = chains
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model of the target and the features.

        Parameters
        ----------
        X : DataFrame or array
            The features. A DataFrame may hold categories, and either may hold missing values.
        y : Series or array
            The target.

        Returns
        -------
        CMISelector
            This selector.
        """
        X, y = _masked_as_nan(X), _masked_as_nan(y)
        if _is_frame(X):
            # Converting a pandas or Polars frame to an array would lose its categories.
            X, y = validate_data(self, X, y, skip_check_array=True)
        else:
            checks = {"ensure_all_finite": "allow-nan", "ensure_min_samples": 2}
            target = {**checks, "ensure_2d": False, "dtype": None}
            X, _ = validate_data(self, X, y, validate_separately=(checks, target))
            X = pd.DataFrame(X).add_prefix("x")
            y = y.reset_index(drop=True) if isinstance(y, pd.Series) else np.asarray(y)

        names = "draws", "burn", "thin", "chains", "n_jobs"
        run = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        seed = self.random_state
        if isinstance(seed, np.random.RandomState) or seed is None:
            seed = check_random_state(seed).randint(2**31 - 1)
        model = (self.model or pycmi.CMI)(y, X, scales=self.scales)
        self.results_ = model.fit(seed=seed, **run)
        self.scores_ = self.results_.params.to_numpy()
        return self

    def transform(self, X: Any) -> Any:
        """Keep the selected features.

        Parameters
        ----------
        X : DataFrame or array
            The features.

        Returns
        -------
        array or DataFrame
            An array, of objects unless all the chosen columns are numbers. After ``set_output``,
            a DataFrame in which each column keeps its type.
        """
        if not _is_frame(X):
            return super().transform(_masked_as_nan(X))
        chosen = self.get_support(indices=True).tolist()
        validate_data(self, X, reset=False, skip_check_array=True)
        if not chosen:
            warnings.warn("No features were selected.", UserWarning, stacklevel=3)
        output = _get_output_config("transform", self)["dense"]
        if output == "polars" == type(X).__module__.partition(".")[0]:
            return X[:, chosen]
        frame = as_frame(X, "X", "x").iloc[:, chosen]
        if output != "default":
            return frame
        if chosen and all(dtype.kind in "biuf" for dtype in frame.dtypes):
            return check_array(frame, dtype=None, ensure_all_finite=False, copy=True)
        return frame.astype(object).to_numpy(na_value=np.nan) if chosen else np.empty(frame.shape)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        rule = self.prob, self.threshold, self.fdr
        selected = self.results_.select(*rule, alpha=self.alpha, adjust=self.adjust)
        return self.results_.params.index.isin(selected)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def cmi_scores(X: Any, y: Any, **options: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Score each feature given all the others, for ``SelectKBest``, ``SelectFdr`` and their kin.

    Parameters
    ----------
    X : DataFrame, array or sparse matrix
        The features.
    y : Series or array
        The target.
    **options
        Those of `CMISelector`, such as ``scales``. ``random_state`` is 0 unless given.

    Returns
    -------
    scores, pvalues : ndarray
        Each feature's conditional mutual information with the target in nats, and its p-value.
    """
    selector = CMISelector(**{"random_state": 0, **options})
    selector.fit(X.toarray() if hasattr(X, "toarray") else X, y)
    return np.asarray(selector.scores_, float), np.asarray(selector.results_.pvalues, float)


def _is_frame(X: Any) -> bool:
    return isinstance(X, pd.DataFrame) or hasattr(X, "schema")


def _masked_as_nan(values: Any) -> Any:
    """scikit-learn drops an array's mask, which would turn the hidden values into data."""
    if not (np.ma.isMaskedArray(values) and np.ma.is_masked(values)):
        return values
    numeric = values.dtype.kind in "biuf"
    return np.ma.filled(values.astype(np.result_type(values, 0.0) if numeric else object), np.nan)
