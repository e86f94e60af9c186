"""Error rates and ROC curves of a study's replicates, with Monte Carlo standard errors."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.compare.method import Array

_CELL = ["scenario", "method"]
_RATES = ["type1", "type2", "power", "ppv", "npv", "accuracy", "auc"]
_THRESHOLD_QUANTILES = np.linspace(0, 1, 41)


def summarise(replicates: pd.DataFrame) -> pd.DataFrame:
    """Average each method's performance over the data sets of each scenario.

    Parameters
    ----------
    replicates : DataFrame
        As `run_study` returns it.

    Returns
    -------
    DataFrame
        Indexed by scenario and method. ``sets`` counts the replicates that finished, and
        ``failed`` the others. ``type1`` (false selections), ``type2``, ``power``, ``ppv``,
        ``npv``, ``accuracy`` and ``auc`` are in percent, each with a Monte Carlo standard error,
        as in ``type1_se``. A rate is averaged over the data sets where it is defined.
        ``cpu_seconds`` is the median for one data set, and ``engine`` names the software.
    """
    cells = replicates.groupby(_CELL, observed=True)
    rows = [{**dict(zip(_CELL, key, strict=True)), **_summarise(cell)} for key, cell in cells]
    rates = [name + suffix for name in _RATES for suffix in ("", "_se")]
    columns = [*_CELL, "sets", "failed", *rates, "cpu_seconds", "engine"]
    return pd.DataFrame(rows, columns=columns).set_index(_CELL)


def roc_curves(replicates: pd.DataFrame) -> pd.DataFrame:
    """Trace ROC curves as the paper does, over 41 quantiles of the pooled scores.

    Parameters
    ----------
    replicates : DataFrame
        As `run_study` returns it.

    Returns
    -------
    DataFrame
        ``scenario``, ``method``, and the ``type1`` error and ``power`` in percent at each
        threshold, from (0, 0) to (100, 100).
    """
    points = []
    finished = replicates[replicates["error"].isna()]
    for (scenario, method), cell in finished.groupby(_CELL, observed=True):
        if cell["relevant"].nunique() == 2:
            false, true = (100 * _share(counts.sum(axis=0)) for counts in _exceedances(cell))
            points += [(scenario, method, *point) for point in zip(false, true, strict=True)]
    return pd.DataFrame(points, columns=[*_CELL, "type1", "power"])


def _summarise(cell: pd.DataFrame) -> dict[str, Any]:
    done = cell[cell["error"].isna()]
    relevant, selected = done["relevant"].astype(bool), done["selected"].astype(bool)
    outcomes = {
        "type1": selected[~relevant],
        "type2": ~selected[relevant],
        "power": selected[relevant],
        "ppv": relevant[selected],
        "npv": ~relevant[~selected],
        "accuracy": selected == relevant,
    }
    row: dict[str, Any] = {
        "sets": done["replicate"].nunique(),
        "failed": len(cell) - len(done),
        "cpu_seconds": done.drop_duplicates("replicate")["cpu_seconds"].median(),
        "engine": "; ".join(cell["engine"].unique()),
    }
    for name, outcome in outcomes.items():
        rates = 100 * outcome.groupby(done["replicate"]).mean()
        row[name], row[f"{name}_se"] = rates.mean(), rates.sem()
    if relevant.nunique() == 2:
        row["auc"], row["auc_se"] = _area(*_exceedances(done))
    return row


def _exceedances(cell: pd.DataFrame) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
    """Count irrelevant and relevant predictors above each threshold, one row a data set."""
    score, relevant = cell["score"].to_numpy(), cell["relevant"].to_numpy(bool)[:, None]
    thresholds = np.quantile(score, _THRESHOLD_QUANTILES[::-1], method="nearest")
    above = np.column_stack([score[:, None] > thresholds, np.ones(len(score), dtype=bool)])
    false, true = (
        pd.DataFrame(above & kind).groupby(cell["replicate"].to_numpy()).sum().to_numpy()
        for kind in (~relevant, relevant)
    )
    return false, true


def _share(counts: NDArray[np.int_]) -> Array:
    """Divide by the count at the last threshold, which lets everything through."""
    with np.errstate(invalid="ignore"):
        return np.asarray(counts / counts[..., -1:])


def _area(false: NDArray[np.int_], true: NDArray[np.int_]) -> tuple[float, float]:
    """Return the area under the curve in percent, and its jackknife standard error."""
    all_false, all_true = false.sum(axis=0), true.sum(axis=0)
    area = np.trapezoid(_share(all_true), _share(all_false))
    without_one = np.trapezoid(_share(all_true - true), _share(all_false - false))
    return 100 * float(area), 100 * float(np.sqrt((len(false) - 1) * np.var(without_one)))
