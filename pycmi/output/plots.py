"""Figures of the estimates and of the chains."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pycmi.arguments import whole_number
from pycmi.inference.diagnostics import autocorrelation
from pycmi.inference.question import find_names
from pycmi.output.findings import Findings
from pycmi.output.text import printable
from pycmi.sampling.posterior import Draws

_MOST_ROWS = 100
_MOST_PANELS = 12
_LONGEST_LABEL = 36
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")
GREY = "#767676"


def intervals(findings: Findings, names: Any, ax: Axes | None) -> Figure:
    """Draw a row for each predictor, with the selected ones filled in."""
    frame = findings.frame
    means, limits = frame["mean"].to_numpy(), frame[["lower", "upper"]].to_numpy()
    shown = np.array(sorted(_choose(findings, names, _MOST_ROWS), key=lambda j: -means[j]))
    selected = frame["selected"].to_numpy()[shown]
    crowded = len(shown) > 25
    if ax is None:
        height = 1.6 + len(shown) * (0.14 if crowded else 0.28)
        _, ax = plt.subplots(figsize=(6.4, height), layout="constrained")
    ax.axvline(0, color="black", linewidth=0.6)
    for chosen, colour, face, key in (
        (selected, COLOURS[0], COLOURS[0], "Selected"),
        (~selected, GREY, "white", "Not selected"),
    ):
        if chosen.any():
            rows, j = np.flatnonzero(chosen), shown[chosen]
            ax.hlines(rows, limits[j, 0], limits[j, 1], color=colour, linewidth=1.5)
            ax.plot(means[j], rows, "o", c=colour, mfc=face, ms=4 if crowded else 6, label=key)
    all_names = findings.names
    labels = [label(all_names[j]) for j in shown]
    ax.set_yticks(range(len(shown)), labels, parse_math=False, fontsize=7.5 if crowded else None)
    ax.set_ylim(len(shown) + (2 if crowded else 0.6), -0.6)  # The legend gets a row to itself.
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel(f"Nats: posterior mean and {100 * (1 - findings.alpha):g}% interval")
    response = label(", ".join(map(str, findings.responses)))
    title = f"Information about {response}, given the other predictors"
    if names is None and len(shown) < len(all_names):
        title += f"\n{_cut_short(len(shown), len(all_names))}"
    ax.set_title(title, parse_math=False, fontsize="medium", wrap="$" not in title)
    ax.grid(color="0.93", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.legend(loc="lower right", ncols=2, fontsize="small", frameon=False, borderaxespad=0.1)
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure


def traces(findings: Findings, names: Any) -> Figure:
    """Draw each chain's information against the number of the draw."""
    figure, panels = _panels(findings, names, "Kept draw", "Information (nats)")
    for ax, draws in panels:
        for chain, colour in _coloured(draws):
            ax.plot(np.arange(1, len(chain) + 1), chain, color=colour, linewidth=0.7, alpha=0.8)
    return figure


def autocorrelations(findings: Findings, names: Any, lags: int) -> Figure:
    """Draw each chain's autocorrelation against the lag."""
    lags = min(whole_number("lags", lags, 1), max(findings.settings.draws - 1, 1))
    figure, panels = _panels(findings, names, "Lag (kept draws)", "Autocorrelation")
    for ax, draws in panels:
        ax.axhline(0, color="black", linewidth=0.6)
        for chain, colour in _coloured(draws):
            if np.ptp(chain) > 0:
                ax.plot(autocorrelation(chain)[: lags + 1], color=colour, linewidth=1)
        if not np.ptp(draws, axis=1).any():
            ax.text(0.5, 0.6, "constant", color=GREY, ha="center", transform=ax.transAxes)
        ax.set(xlim=(0, lags), ylim=(min(ax.dataLim.y0, -0.2) - 0.05, 1.05))
    return figure


def _panels(
    findings: Findings, names: Any, xlabel: str, ylabel: str
) -> tuple[Figure, list[tuple[Axes, Draws]]]:
    """Lay out a titled panel for each predictor, and a legend of the chains."""
    shown, all_names = _choose(findings, names, _MOST_PANELS), findings.names
    columns = 1 if len(shown) <= 2 else 2 if len(shown) <= 6 else 3
    rows = math.ceil(len(shown) / columns)
    figure = plt.figure(figsize=(max(3.2 * columns, 6.4), 1 + 1.6 * rows), layout="constrained")
    panels = []
    for place, j in enumerate(shown, 1):
        ax = figure.add_subplot(rows, columns, place)
        ax.set_title(label(all_names[j]), parse_math=False, fontsize="medium", loc="left")
        ax.spines[["top", "right"]].set_visible(False)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
        ax.tick_params(labelsize="small")
        panels.append((ax, findings.draws[..., j]))
    figure.supxlabel(xlabel, fontsize="medium")
    figure.supylabel(ylabel, fontsize="medium")
    chains = findings.settings.chains
    # With more chains than colours, a legend could not tell them apart.
    colours = COLOURS[:chains] if chains <= len(COLOURS) else ()
    keys = [Line2D([], [], color=c, label=f"Chain {n}") for n, c in enumerate(colours, 1)]
    cut_short = names is None and len(shown) < len(all_names)
    figure.legend(
        handles=keys,
        title=_cut_short(len(shown), len(all_names)) if cut_short else None,
        loc="outside upper center",
        ncols=max(len(keys), 1),
        frameon=False,
        fontsize="small",
    )
    return figure, panels


def _choose(findings: Findings, names: Any, most: int) -> list[int]:
    """Return the rows asked for; otherwise all, or those selected and then the largest."""
    all_names = findings.names
    if names is not None:
        if not (found := find_names(names, all_names)):
            raise ValueError("names must hold at least one predictor.")
        return [all_names.index(name) for name in found]
    if len(all_names) <= most:
        return list(range(len(all_names)))
    order = np.lexsort((-findings.frame["mean"], ~findings.frame["selected"]))
    return [int(j) for j in order[:most]]


def _coloured(draws: Draws) -> Iterator[tuple[Draws, str]]:
    return ((chain, COLOURS[c % len(COLOURS)]) for c, chain in enumerate(draws))


def _cut_short(shown: int, total: int) -> str:
    return f"The {shown} strongest of {total} predictors"


def label(name: Hashable) -> str:
    text, half = printable(name), _LONGEST_LABEL // 2
    # Long names tend to differ at either end.
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"
