"""Figures of effects."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from pycmi.data.measures import labelled, level_numbers, spelt
from pycmi.data.table import Column
from pycmi.output.curves import Curve, meaning
from pycmi.output.plots import COLOURS, GREY, label

_MOST_TICKS, _MOST_RUG = 25, 400
_FEW_VALUES = 6
_SKEW = 12  # how much longer the upper half of the values must be for a logarithmic axis


def effects(curves: Sequence[Curve], ax: Axes | None = None) -> Figure:
    """Draw a panel for each curve."""
    panels = [(curve, *part) for curve in curves for part in _parts(curve)]
    if ax is not None:
        if len(panels) > 1:
            raise ValueError(f"This effect needs {len(panels)} panels, so leave out ax.")
        _panel(ax, *panels[0])
        assert isinstance(ax.figure.figure, Figure)
        return ax.figure.figure
    columns = 2 if len(panels) == 4 else int(np.clip(len(panels), 1, 3))
    rows = max(math.ceil(len(panels) / columns), 1)
    figure = plt.figure(figsize=(1.4 + 3.1 * columns, 0.5 + 2.7 * rows), layout="constrained")
    if not panels:
        figure.text(0.5, 0.5, "No predictor is selected.", ha="center", color=GREY)
    for place, panel in enumerate(panels, 1):
        _panel(figure.add_subplot(rows, columns, place), *panel)
    return figure


def _parts(curve: Curve) -> list[tuple[pd.DataFrame, str]]:
    """Classes share a panel, unless the colours are needed for a second predictor."""
    frame = curve.frame
    if "level" not in frame:
        return [(frame, curve.shape)]
    reach = frame.groupby("level", sort=False)["mean"].agg(np.ptp)
    frame = frame[frame["level"].isin(reach.nlargest(len(COLOURS)).index)]
    if curve.by is not None:
        by_level = frame.groupby("level", sort=False)
        return [(part.drop(columns="level"), label(level)) for level, part in by_level]
    some = f"the {len(COLOURS)} of {len(reach)} classes that move most"
    return [(frame, curve.shape if len(reach) <= len(COLOURS) else some)]


def _panel(ax: Axes, curve: Curve, frame: pd.DataFrame, title: str) -> None:
    column = curve.predictor
    seen = np.sort(column.values[~np.isnan(column.values)])
    distinct = np.unique(seen)
    named = bool(column.levels) and level_numbers(column) is None
    levels = list(labelled(column, distinct)) if named or len(distinct) == 2 else None
    split = next((name for name in ("by", "level") if name in frame), None)
    groups = list(frame.groupby(split, sort=False)) if split else [("", frame)]
    keys = {}
    for k, (key, part) in enumerate(groups):
        colour, values = COLOURS[k % len(COLOURS)], part["value"].to_numpy()
        if levels:
            x = pd.Index(levels).get_indexer(values) + 0.4 * ((k + 0.5) / len(groups) - 0.5)
            ax.vlines(x, part["lower"], part["upper"], color=colour)
            (line,) = ax.plot(x, part["mean"], "o", color=colour, markersize=5)
        else:
            x, marker = values, "o" if len(values) <= _FEW_VALUES else ""
            ax.fill_between(x, part["lower"], part["upper"], color=colour, alpha=0.2, linewidth=0)
            (line,) = ax.plot(x, part["mean"], color=colour, marker=marker, markersize=4)
        if split and len(groups) <= len(COLOURS):
            keys[line] = label(spelt(key for key, _ in groups)[k])
        elif "spread" in part and not split:
            ends = part["mean"].to_numpy()[:, None] + np.outer(part["spread"], [-1, 1])
            style = "_" if levels else "--"
            keys[ax.plot(x, ends, style, color=GREY, linewidth=1)[0]] = "± 1 standard deviation"
    if levels:
        _name_levels(ax, levels)
    else:
        _rug(ax, column, seen)
    if keys:
        heading = None if curve.by is None else label(curve.by)
        legend = ax.legend(keys, keys.values(), title=heading, fontsize="small", frameon=False)
        for text in (*legend.get_texts(), legend.get_title()):
            text.set(parse_math=False, fontsize="small")
    ax.set_title(title, parse_math=False, fontsize="medium", loc="left", color=GREY)
    ax.set_xlabel(label(column.name), parse_math=False)
    ax.set_ylabel(meaning(curve.response, label), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")


def _name_levels(ax: Axes, levels: list[Any]) -> None:
    places = range(0, len(levels), math.ceil(len(levels) / _MOST_TICKS))
    names = [label(text) for text in spelt(levels[k] for k in places)]
    turned = {"rotation": 45 if len(names) <= 10 else 90, "ha": "right", "va": "center"}
    style: dict[str, Any] = turned if len(names) * max(map(len, names)) > 36 else {}
    ax.set_xticks(places, names, parse_math=False, rotation_mode="anchor", **style)
    ax.set_xlim(-0.5, len(levels) - 0.5)


def _rug(ax: Axes, column: Column, seen: np.ndarray) -> None:
    """Mark where the rows are, on an axis that suits them."""
    picks = np.linspace(0, len(seen) - 1, min(len(seen), _MOST_RUG)).astype(int)
    marks = labelled(column, seen[picks])
    style: dict[str, Any] = {"color": "black", "alpha": 0.25, "markersize": 6}
    ax.plot(marks, np.full(len(marks), 0.02), "|", transform=ax.get_xaxis_transform(), **style)
    ax.margins(y=0.08)
    low, middle, high = marks[[0, len(marks) // 2, -1]]
    if column.dated:
        locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(formatter)
    elif low > 0 and high > 30 * low and high - middle > _SKEW * (middle - low):
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
        if low > 1e-3 and high < 1e5:
            ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        ax.xaxis.set_major_locator(
            MaxNLocator(6, steps=[1, 2, 5, 10], integer=column.scale == "count")
        )
