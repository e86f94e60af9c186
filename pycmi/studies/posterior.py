"""One fit kept whole enough to draw: its summary, and the traces of some predictors."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import correlate

from pycmi.models.base import Model
from pycmi.studies.store import Record

_LAGS = 40


def record_posterior(
    model: type[Model],
    y: "pd.Series[Any]",
    x: pd.DataFrame,
    scales: Mapping[Any, Any] | None,
    traced: Sequence[Hashable],
    **fit_options: Any,
) -> Record:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        results = model(y, x, scales=scales).fit(n_jobs=1, progress=False, **fit_options)
    summary = results.summary_frame()[["selected", "mean", "lower", "upper", "prob_positive"]]
    summary = summary.join(results.diagnostics[["rhat", "ess_bulk"]])
    return {
        "answers": summary.rename_axis("predictor").reset_index().to_dict("list"),
        "traces": {name: results.draws[..., x.columns.get_loc(name)].tolist() for name in traced},
        "warnings": [str(warning.message) for warning in caught],
    }


def plot_traces(traces: Mapping[str, Any], title: str) -> Figure:
    """Draw each predictor's chains, and under them their autocorrelations."""
    figure = Figure(figsize=(1 + 1.9 * len(traces), 3.8), layout="constrained")
    panels = figure.subplots(2, len(traces), squeeze=False)
    for (name, chains), (path, memory) in zip(traces.items(), panels.T, strict=True):
        for chain in np.asarray(chains):
            path.plot(chain, linewidth=0.4, alpha=0.8)
            products = correlate(chain - chain.mean(), chain - chain.mean())[len(chain) - 1 :]
            memory.plot(products[: _LAGS + 1] / (products[0] or np.nan), linewidth=1)
        path.set_title(name, fontsize=9)
        path.set_xlabel("Draw", fontsize=8)
        memory.set_xlabel("Lag", fontsize=8)
        memory.set(xlim=(0, _LAGS), ylim=(-0.2, 1.05))
        memory.axhline(0, color="0.7", linewidth=0.6)
    for panel in panels.flat:
        panel.tick_params(labelsize=7)
    panels[0, 0].set_ylabel("Information (nats)")
    panels[1, 0].set_ylabel("Autocorrelation")
    figure.suptitle(title, fontsize=10)
    return figure


def plot_intervals(fits: Mapping[str, pd.DataFrame], published: pd.DataFrame, title: str) -> Figure:
    """Draw 90% intervals, one panel a model, with the published means for comparison."""
    names = next(iter(fits.values())).index
    figure = Figure(figsize=(10, 1.7 + 2.3 * len(fits)), layout="constrained")
    panels = figure.subplots(len(fits), squeeze=False, sharex=True)[:, 0]
    for panel, (model, fit) in zip(panels, fits.items(), strict=True):
        for selected, colour, label in ((True, "#1864ab", "Selected"), (False, "0.6", "Others")):
            part = fit[fit["selected"] == selected]
            places = names.get_indexer(part.index)
            panel.vlines(places, part["lower"], part["upper"], color=colour)
            panel.plot(places, part["mean"], "o", color=colour, markersize=3, label=label)
        if model == "KunihamaDunson":
            beside = names.get_indexer(published.index) + 0.35
            panel.plot(beside, published["mean"], "x", color="#c1121f", ms=4, label="Published")
        panel.axhline(0, color="0.8", linewidth=0.6, zorder=0)
        panel.set(ylabel="Information (nats)", xlim=(-1, len(names)))
        panel.set_title(f"{title}: {model}", loc="left", fontsize=10)
        panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize=8)
    panels[-1].set_xticks(range(len(names)), names, rotation=90, fontsize=7)
    return figure
