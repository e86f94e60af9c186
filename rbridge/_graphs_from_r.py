"""The graphs of the R package. R draws the picture that is laid out here."""

from pathlib import Path
from typing import Any

import joblib
import pandas as pd

import pycmi
from pycmi.data.design import ARGUMENTS
from pycmi.models.base import make_prior
from pycmi.results.graphs import DagResults, NetworkResults

Message = dict[str, Any]


def network(
    data: pd.DataFrame, design: pd.DataFrame, request: Message, options: Message
) -> Message:
    """Answer ``cmi_graph``, or ``cmi_check_dag`` if the request has a ``dag``."""
    from pycmi.output.report import check_name  # Late, as it loads Matplotlib.

    if report := request.get("report"):
        check_name(report)
    options |= {argument: design[argument] for argument in ARGUMENTS if argument in design}
    if "censored" in request:
        options["status"] = {request["censored"]: options["status"]}
    if "prior" in options:
        options["prior"] = make_prior(pycmi.CMI, options["prior"])
    results: NetworkResults
    # R exits without closing Python, which would leave the locks of worker processes behind.
    with joblib.parallel_config("threading"):
        if "dag" in request:
            results = pycmi.check_dag(request["dag"], data, **options)
        else:
            results = pycmi.graph(data, **options)
    with Path(request["path"]).open("wb") as file:
        results.save(file)
    if report:
        results.report(report)
    reply = {
        "edges": results.edges.to_dict("list"),
        "nobs": results.nobs,
        "seed": float(results.seed),  # reticulate would wrap a large int around
        "scales": results.scales,
        "notes": [str(note) for note in results.notes],
        "summary": results.summary().as_text(),
        "drawing": _drawing(results),
    }
    if isinstance(results, DagResults):
        tests = results.tests
        reply["tests"] = tests.drop(columns="given").to_dict("list")
        reply["given"] = [list(given) for given in tests["given"]]
    return reply


def _drawing(results: NetworkResults) -> Message:
    from pycmi.output.network.drawing import FONT_SIZE, draw

    drawing = draw(results._network)  # noqa: SLF001
    (x, y), (width, height) = drawing.centres.T.tolist(), drawing.sizes.T.tolist()
    lines = pd.DataFrame(
        [(*line.start, *line.end, line.width, *line.style, line.arrow) for line in drawing.lines],
        columns=["x0", "y0", "x1", "y1", "width", "label", "colour", "dashed", "arrow"],
    )
    nodes = {"label": drawing.labels, "x": x, "y": y, "width": width, "height": height}
    return {
        "nodes": nodes | {"faint": drawing.faint},
        "lines": lines.to_dict("list"),
        "widths": drawing.widths,
        "font": FONT_SIZE,
    }
