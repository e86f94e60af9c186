"""One question, answered by pycmi and by R's tests side by side."""

import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd

import pycmi
from pycmi.rbridge import _methods, _session
from pycmi.rbridge._matrices import as_frames, as_matrices
from pycmi.rbridge._wrapper import RTestResult

_COLUMNS = ["statistic", "lower", "upper", "prob_positive", "pvalue", "reject", "nobs"]


def compare(
    y: Any, x: Any, z: Any = None, *, seed: int | None = None, **options: Any
) -> pd.DataFrame:
    """Set pycmi's posterior beside every installed R test that fits the question.

    Without ``z`` these are HHG and distance covariance; with it, partial distance covariance and
    GCM. A single response adds the lasso and, with ``z``, PCM. A test whose R package is missing,
    or which fails on these data, is left out with a warning.

    Parameters
    ----------
    y, x, z : array_like, Series or DataFrame
        One or more columns each; ``z`` is conditioned on. R's tests use the complete rows.
    seed : int, optional
        The seed of every method.
    **options
        For `pycmi.ci_test`, such as ``model``, ``scales`` and ``draws``.

    Returns
    -------
    DataFrame
        A row for each method, with ``statistic``, ``reject`` and ``nobs``. The row ``pycmi`` has
        the posterior mean in nats as its statistic, the 90% interval in ``lower`` and ``upper``,
        and ``prob_positive``, by which it rejects. There is also each method's ``pvalue``. What a
        method lacks is missing.

    Raises
    ------
    ImportError
        If R or rpy2 is missing.
    """
    _session.require()
    matrices = as_matrices(*_complete_rows(x, y, z))
    ours = pycmi.ci_test(y, x, z, seed=seed, **options)
    pvalue = ours.pvalue if isinstance(ours.model, pycmi.CMI) else None
    numbers = [ours.estimate, *ours.conf_int(), ours.prob_positive, pvalue]
    rows = {"pycmi": [*numbers, ours.reject, ours.nobs]}
    for test in _fitting_tests(conditional="z" in matrices, single=matrices["y"].shape[1] == 1):
        try:
            result = test(**matrices, seed=seed)
        except (ImportError, RuntimeError) as error:
            warnings.warn(f"{test.__name__} is left out. {error}", RuntimeWarning, stacklevel=2)
        else:
            numbers = [result.statistic, None, None, None, result.pvalue]
            rows[result.method] = [*numbers, result.reject, result.nobs]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS)
    return table.astype({"pvalue": float}).rename_axis("method")


def _complete_rows(x: Any, y: Any, z: Any) -> tuple[pd.DataFrame, ...]:
    """Drop what tells R's tests nothing: constant columns, then rows with a missing value."""
    frames = as_frames(x, y, z)
    frames.setdefault("z", frames["x"][[]])
    varying = [frame.loc[:, (frame.nunique() > 1).to_numpy()] for frame in frames.values()]
    complete = pd.concat(varying, axis=1).notna().all(axis=1)
    return tuple(frame[complete] for frame in varying)


def _fitting_tests(*, conditional: bool, single: bool) -> list[Callable[..., RTestResult]]:
    fits: dict[Callable[..., RTestResult], bool] = {
        _methods.hhg_test: not conditional,
        _methods.dcov_test: not conditional,
        _methods.pdcov_test: conditional,
        _methods.gcm_test: conditional,
        _methods.pcm_test: conditional and single,
        _methods.lasso_test: single,
    }
    return [test for test, fitting in fits.items() if fitting]
