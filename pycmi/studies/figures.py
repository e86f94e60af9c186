"""Figures of simulation studies, in which each method keeps one colour and marker."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pycmi.studies.measures import roc_curves, summarise

_STYLES = {
    "CMI": ("#c1121f", "*"),
    "KunihamaDunson": ("#f08c00", "o"),
    "Lasso": ("#6c757d", "s"),
    "CM": ("#8c564b", "v"),
    "NCCO": ("#2b8a3e", "^"),
    "AQM": ("#7048a8", "D"),
    "FisherZ": ("#212529", "x"),
    "KCI": ("#1864ab", "<"),
    "RCIT": ("#4dabf7", ">"),
    "CMIknn": ("#d6559f", "P"),
    "GCM": ("#0c9c9c", "p"),
    "PCM": ("#9aa500", "X"),
    "CFI": ("#7a4fa3", "p"),
    "Knockoffs": ("#3b3b3b", "d"),
    "HHG": ("#1864ab", "s"),
}


def plot_roc(replicates: pd.DataFrame) -> Figure:
    """Draw each method's ROC curve, one panel a scenario.

    Parameters
    ----------
    replicates : DataFrame
        As `run_study` returns it.

    Returns
    -------
    matplotlib.figure.Figure
        The marker is the method's own rule, which need not lie on the curve of its score.
    """
    curves, summary = roc_curves(replicates), summarise(replicates)
    figure, panels = _panels(list(curves["scenario"].unique()))
    for (scenario, method), curve in curves.groupby(["scenario", "method"], sort=False):
        style, rule = _style(str(method)), summary.xs((scenario, method))
        panels[scenario].plot(curve["type1"], curve["power"], color=style["color"], linewidth=1.2)
        panels[scenario].plot(rule["type1"], rule["power"], linestyle="", **style)
    for panel in panels.values():
        panel.plot([0, 100], [0, 100], color="0.8", linewidth=0.8, zorder=0)
    return _finish(figure, "False selections (%)", "Power (%)")


def plot_tradeoff(
    replicates: pd.DataFrame, groups: Mapping[str, Sequence[str]] | None = None
) -> Figure:
    """Plot each method's false selections against its power, with their standard errors.

    Parameters
    ----------
    replicates : DataFrame
        As `run_study` returns it.
    groups : dict, optional
        For each panel's title, the scenarios to average. A method appears only where it has
        results for all of them. By default, each scenario has a panel.

    Returns
    -------
    matplotlib.figure.Figure
        False selections are on a square-root scale, with a line at 5%.
    """
    summary = summarise(replicates).dropna(subset=["type1", "power"]).reset_index()
    groups = groups or {name: [name] for name in summary["scenario"]}
    figure, panels = _panels(list(groups))
    for title, scenarios in groups.items():
        panel = panels[title]
        for method, cells in summary[summary["scenario"].isin(scenarios)].groupby("method"):
            if len(cells) == len(scenarios):
                errors = np.linalg.norm(cells[["type1_se", "power_se"]], axis=0) / len(cells)
                false, power = cells[["type1", "power"]].mean()
                style = _style(str(method))
                panel.errorbar(false, power, errors[1], errors[0], color=style["color"], lw=0.8)
                panel.plot(false, power, linestyle="", **style)
        panel.set_xscale("function", functions=(_root, _square))
        panel.set(xlim=(-0.15, 108), xticks=[0, 1, 5, 10, 25, 50, 100])
        panel.axvline(5, color="0.6", linestyle=":", linewidth=1, zorder=0)
    return _finish(figure, "False selections (%)", "Power (%)")


def plot_power(curves: pd.DataFrame) -> Figure:
    """Draw the share of rejections against the added noise, one panel a design."""
    figure, panels = _panels(list(curves["design"].unique()))
    for (design, method), curve in curves.groupby(["design", "method"], sort=False):
        points = curve["noise"], curve["rejected"], curve["rejected_se"]
        panels[design].errorbar(*points, linewidth=1.2, elinewidth=0.7, **_style(str(method)))
    return _finish(figure, "Standard deviation of the added noise", "Power (%)")


def _root(values: Any) -> Any:
    return np.sign(values) * np.sqrt(np.abs(values))


def _square(values: Any) -> Any:
    return values * np.abs(values)


def _style(method: str) -> dict[str, Any]:
    colour, marker = _STYLES.get(method, (f"C{zlib.crc32(method.encode()) % 10}", "h"))
    size, order = (13, 4) if marker == "*" else (6, 2.5)
    return {"label": method, "color": colour, "marker": marker, "markersize": size, "zorder": order}


def _panels(titles: Sequence[Any]) -> tuple[Figure, dict[Any, Axes]]:
    columns = min(max(len(titles), 1), 3)
    rows = max(-(-len(titles) // columns), 1)
    figure = Figure(figsize=(2.2 + 3 * columns, 0.5 + 3.1 * rows), layout="constrained")
    panels = {}
    for k, title in enumerate(titles):
        panels[title] = panel = figure.add_subplot(rows, columns, k + 1, ylim=(-3, 104))
        panel.set_title(str(title), fontsize=10, parse_math=False)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _finish(figure: Figure, xlabel: str, ylabel: str) -> Figure:
    handles: dict[str, Any] = {}
    for panel in figure.axes:
        shown, labels = panel.get_legend_handles_labels()
        handles.update(zip(labels, shown, strict=True))
    names = [name for name in dict.fromkeys([*_STYLES, *handles]) if name in handles]
    if names:
        shown = [handles[name] for name in names]
        legend = figure.legend(shown, names, loc="outside right center", frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    figure.supxlabel(xlabel, fontsize=10)
    figure.supylabel(ylabel, fontsize=10)
    return figure
