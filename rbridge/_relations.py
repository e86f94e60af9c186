"""R's requests about effects, predictions and residuals, which all return data frames."""

from typing import Any

import numpy as np
import pandas as pd

import pycmi
from pycmi.data.measures import labelled
from pycmi.data.table import Column, Table
from pycmi.output.curves import meaning

Message = dict[str, Any]


def predict(path: str, rows: pd.DataFrame | None, alpha: float | None) -> list[Message]:
    """Return a frame for each response."""
    results = pycmi.load(path)
    prediction = results.get_prediction(rows)
    frames = prediction.predicted_mean if alpha is None else prediction.summary_frame(alpha)
    numbered = rows is None and _table(results).labels is None
    return [_plain(frame, numbered) for frame in _by_response(results, frames)]


def residuals(path: str) -> list[Message]:
    results = pycmi.load(path)
    numbered = _table(results).labels is None
    return [_plain(frame, numbered) for frame in _by_response(results, results.resid)]


def data(path: str) -> Message:
    """Return the columns that the model used."""
    table = _table(pycmi.load(path))
    return _plain(_frame(table, [*table.responses, *table.predictors]), table.labels is None)


def effects(path: str, names: list[str], by: str | None, alpha: float) -> list[Message]:
    """Return a panel for each response and predictor."""
    results = pycmi.load(path)
    curves = [curve for name in names for curve in results.effect(name, by, alpha=alpha)._curves]
    return [
        {
            "frame": _plain(curve.frame, numbered=True),
            "seen": _plain(_frame(_table(results), [curve.predictor]).dropna(), numbered=True),
            "name": str(curve.predictor.name),
            "response": str(curve.response.name),
            "meaning": meaning(curve.response, str),
            "shape": curve.shape,
        }
        for curve in curves
    ]


def shapes(path: str) -> list[str]:
    return list(pycmi.load(path).shapes)


def interactions(path: str) -> Message:
    return _plain(pycmi.load(path).interactions(), numbered=True)


def pointwise(path: str) -> Message:
    results = pycmi.load(path)
    return _plain(results.pointwise(), _table(results).labels is None)


def report(path: str, file: str) -> None:
    pycmi.load(path).report(file)


def _table(results: pycmi.CMIResults) -> Table:
    return results._fit.table


def _by_response(results: pycmi.CMIResults, answers: Any) -> list[pd.DataFrame]:
    names = results.model.endog_names
    each = [answers] if len(names) == 1 else [answers[name] for name in names]
    return [one.to_frame("mean") if one.ndim == 1 else one for one in each]


def _frame(table: Table, columns: list[Column]) -> pd.DataFrame:
    def restored(column: Column) -> "pd.Series[Any]":
        seen = np.flatnonzero(~np.isnan(column.values))
        return pd.Series(labelled(column, column.values[seen]), seen).reindex(range(table.nobs))

    return pd.DataFrame({column.name: restored(column) for column in columns}).set_axis(table.index)


def _plain(frame: pd.DataFrame, numbered: bool) -> Message:
    """Spell a frame out for R, whose own row numbers serve if it is merely ``numbered``."""
    return {
        "rows": [] if numbered else [str(label) for label in frame.index],
        "names": [str(name) for name in frame.columns],
        "columns": [_column(values) for _, values in frame.items()],
    }


def _column(values: "pd.Series[Any]") -> Message:
    if values.dtype.kind in "fiub":
        return {"kind": "number", "values": values.astype(float).tolist()}
    if values.dtype.kind == "M":
        return {"kind": "time", "values": (values - pd.Timestamp(0)).dt.total_seconds().tolist()}
    return {"kind": "text", "values": [None if pd.isna(v) else str(v) for v in values]}
