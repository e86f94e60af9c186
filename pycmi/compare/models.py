"""pycmi's own models, as methods."""

import warnings
from functools import partial
from typing import Any

import pandas as pd

from pycmi.compare.method import JOINT, Method, own_engine
from pycmi.models.base import Model


def from_model(model: type[Model], *, joint: bool = False, **fit_options: Any) -> Method:
    """Make a method that fits one of pycmi's models, on one core and without its warnings.

    Parameters
    ----------
    model : type
        `pycmi.CMI` or `pycmi.KunihamaDunson`.
    joint : bool
        Test all predictors at once, as `jointly` does, instead of each given the others.
    **fit_options
        The run length: ``draws``, ``burn``, ``thin`` and ``chains``.

    Returns
    -------
    Method
        Its score is the lower end of the 90% interval, the largest ``a`` for which the
        information exceeds ``a`` with probability 0.95.
    """
    select = partial(_select, model, joint, fit_options)
    return Method(select, partial(model_engine, model, fit_options))


def model_engine(model: type[Model], fit_options: dict[str, Any]) -> str:
    settings = ", ".join(f"{name}={value}" for name, value in sorted(fit_options.items()))
    return own_engine(f"{model.__name__}({settings})")


def _select(
    model: type[Model],
    joint: bool,
    options: dict[str, Any],
    y: "pd.Series[Any]",
    x: pd.DataFrame,
    seed: int,
) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = model(y, x).fit(seed=seed, n_jobs=1, progress=False, **options)
        if joint:
            test = results.mutual_information()
            return pd.DataFrame({"selected": test.reject, "score": test.conf_int()[0]}, [JOINT])
    score = results.conf_int()[0]
    return pd.DataFrame({"selected": score.index.isin(results.selected), "score": score})
