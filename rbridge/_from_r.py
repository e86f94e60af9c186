"""The Python half of the R package in rpkg/. It needs no rpy2.

Only dicts, lists, scalars and bytes cross, which every version of reticulate converts alike.
A fit lives in R, as the bytes of its saved results. Only the models of the latest graph search are
kept between calls.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pycmi
from pycmi.data.design import earlier_rows, read_design
from pycmi.data.validation import table_from_frames
from pycmi.exceptions import warn
from pycmi.integrations._pairs import PairTests
from pycmi.models.base import from_table, make_prior
from pycmi.rbridge import _relations
from pycmi.rbridge._graphs_from_r import network

Message = dict[str, Any]

# The R package is installed separately. Raise this, here and there, when the messages change.
PROTOCOL = 2

_MODELS = {"cmi": "CMI", "kunihama-dunson": "KunihamaDunson"}
_latest_search: dict[str, Any] = {}


def call(name: str, arguments: Message) -> Message:
    """Answer a request from R. What is raised comes back as data, for R to raise in its way."""
    reply: Message
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            reply = {"value": _REQUESTS[name](**arguments)}
        except KeyboardInterrupt:
            reply = {"interrupted": True}
        except Exception as error:
            reply = {"error": _condition(error)}
    return reply | {"warnings": [_condition(warning.message) for warning in caught]}


def _fit(
    table: Message,
    responses: int,
    swept_in: list[str],
    unused: list[str],
    notes: list[str],
    model: str,
    options: Message,
    path: str,
    design: Message,
) -> Message:
    frame, kind = _frame(table), getattr(pycmi, _MODELS[model])
    validated = table_from_frames(
        frame.iloc[:, :responses],
        frame.iloc[:, responses:],
        scales=options.pop("scales", None),
        missing=options.pop("missing", "model"),
        swept_in=swept_in,
        unused=unused,
        design=_design(design, frame.index),
    )
    validated = replace(validated, notes=(*map(pycmi.DataWarning, notes), *validated.notes))
    prior = make_prior(kind, options.pop("prior", {}))
    unfitted = from_table(kind, validated, options.pop("components", None), prior)
    warn(validated.notes)
    results = unfitted.fit(**options)
    with Path(path).open("wb") as file:
        results.save(file)
    return {
        "table": results.summary_frame().reset_index(names="term").to_dict("list"),
        "draws": _array(results.draws),
        "nobs": results.nobs,
        "scales": results.model.scales,
        "seed": float(results.seed),  # reticulate would wrap a large int around
        **_words(results),
    }


def _test(
    table: Message, roles: list[str], model: str, options: Message, design: Message
) -> Message:
    frame = _frame(table)
    options = options | _design(design, frame.index)
    y, x, z = (frame.loc[:, np.array(roles) == role] for role in "yxz")
    return _answer(pycmi.ci_test(y, x, z if "z" in roles else None, **_for_ci_test(model, options)))


def _pair(
    table: Message, names: list[str], model: str, options: Message, estimate: bool
) -> list[float]:
    """Test the first two names given the others, as the Python searches' adapters do."""
    if _latest_search.get("inputs") != (table, model, options):
        rest = _for_ci_test(model, options)
        tests = PairTests(_frame(table), rest.pop("scales", None), rest)
        _latest_search.update(inputs=(table, model, options), tests=tests)
    answer = _latest_search["tests"](names[0], names[1], names[2:])
    return [answer.estimate if estimate else np.nan, answer.pvalue]


def _for_ci_test(model: str, options: Message) -> Message:
    kind = getattr(pycmi, _MODELS[model])
    prior = {"prior": make_prior(kind, options["prior"])} if "prior" in options else {}
    return options | prior | {"model": kind}


def _query(path: str, x: list[str], given: list[str] | None) -> Message:
    return _answer(pycmi.load(path).test(x, given))


def _select(path: str, options: Message) -> list[Any]:
    return pycmi.load(path).select(**options)


def _search(path: str, options: Message) -> Message:
    search = pycmi.load(path).search(**options)
    return {
        "selected": search.selected,
        "subsets": [list(subset) for subset in search.path["subset"]],
        "path": search.path.drop(columns="subset").to_dict("list"),
    }


def _hierarchy(path: str, options: Message) -> Message:
    hierarchy = pycmi.load(path).hierarchy(**options)
    return {
        "groups": [list(group) for group in hierarchy.frame["group"]],
        "frame": hierarchy.frame.drop(columns="group").to_dict("list"),
        "text": repr(hierarchy),
    }


def _predict(path: str, table: Message | None, alpha: float | None) -> list[Message]:
    return _relations.predict(path, None if table is None else _frame(table), alpha)


def _network(table: Message, design: Message, request: Message, options: Message) -> Message:
    data = _frame(table)
    return network(data, _frame(design) if design["columns"] else data[[]], request, options)


def _earlier(design: Message, steps: float) -> list[int]:
    """Return each row's earlier one for R to index by, or a row beyond the last, which gives NA."""
    columns = _design(design, None)
    rows = len(next(iter(columns.values())))
    earlier = earlier_rows(read_design(columns), rows, int(steps))
    return [int(row) + 1 for row in np.where(earlier < 0, rows, earlier)]


def _design(columns: Message, index: pd.Index | None) -> dict[str, pd.Series]:
    return {
        argument: pd.Series(_column(column), index, name=column["name"])
        for argument, column in dict(columns).items()
    }


def _frame(table: Message) -> pd.DataFrame:
    """Rebuild an R data frame, with R's row names for the messages that point to a row."""
    rows = _column(table["rows"])
    index = pd.Index(rows.astype(int) if table["rows"]["kind"] == "number" else rows)
    frame = pd.DataFrame(dict(enumerate(map(_column, table["columns"]))), copy=False)
    return frame.set_axis(index).set_axis([column["name"] for column in table["columns"]], axis=1)


def _column(column: Message) -> Any:
    values, kind = np.frombuffer(column["values"]), column["kind"]
    if kind == "number":
        return values
    if kind == "logical":
        return pd.arrays.BooleanArray(values == 1, np.isnan(values))
    if kind == "time":
        return np.round(values * 1e6).astype("datetime64[us]")
    codes = np.nan_to_num(values, nan=-1).astype(np.intp)
    if kind == "text":
        return np.array([*column["levels"], None], dtype=object)[codes]
    return pd.Categorical.from_codes(codes, column["levels"], ordered=kind == "ordered")


def _answer(result: Any) -> Message:
    return {
        "estimate": result.estimate,
        "interval": list(result.conf_int()),
        "prob_positive": result.prob_positive,
        "pvalue": result.pvalue if isinstance(result.model, pycmi.CMI) else None,
        "reject": result.reject,
        "draws": _array(result.draws),
        "nobs": result.nobs,
        **_words(result),
    }


def _words(result: Any) -> Message:
    """Return the warnings, and all that the summary says, so that R need not say it again."""
    summary = result.summary()
    header, *rows = summary.tables[-1].data
    return {
        "notes": [str(note) for note in result.notes],
        "description": {
            "settings": {label: str(value) for label, value in summary.facts.items()},
            "header": header,
            "cells": [cell for row in rows for cell in row],
            "notes": summary.notes,
        },
    }


def _array(draws: np.ndarray) -> Message:
    """Lay out draws as R does: by draw, then chain, then predictor, the first varying fastest."""
    by_draw = draws.swapaxes(0, 1)
    return {"values": by_draw.ravel(order="F").tolist(), "shape": list(by_draw.shape)}


def _condition(raised: Exception | str) -> Message:
    kind = type(raised).__name__
    return {"type": kind, "message": str(raised) or kind}


_REQUESTS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "test": _test,
    "pair": _pair,
    "query": _query,
    "select": _select,
    "search": _search,
    "earlier": _earlier,
    "hierarchy": _hierarchy,
    "predict": _predict,
    "residuals": _relations.residuals,
    "data": _relations.data,
    "effects": _relations.effects,
    "shapes": _relations.shapes,
    "interactions": _relations.interactions,
    "pointwise": _relations.pointwise,
    "report": _relations.report,
    "network": _network,
}
