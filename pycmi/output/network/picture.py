"""The figure of a network."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from pycmi.output.network.drawing import FONT_SIZE, Drawing, Line

_MARGIN, _KEY_WIDTH, _KEY_ROW = 0.15, 1.6, 0.21  # inches
_ROUNDED = "round,pad=0,rounding_size=0.06"


def picture(drawing: Drawing, ax: Axes | None) -> Figure:
    """Draw at full size in a new figure, or with lines and letters scaled to the given axes."""
    key = len(drawing.styles) + len(drawing.widths)
    low = (drawing.centres - drawing.sizes / 2).min(axis=0) - _MARGIN
    high = (drawing.centres + drawing.sizes / 2).max(axis=0) + _MARGIN
    high[0] += _KEY_WIDTH * bool(key)
    spare = max(_KEY_ROW * (key + 1) - (high - low)[1], 0) / 2
    low[1], high[1] = low[1] - spare, high[1] + spare
    if ax is None:
        ax = plt.figure(figsize=tuple(high - low)).add_axes((0, 0, 1, 1))
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    scale = float(np.min(np.divide(ax.bbox.size, figure.dpi * (high - low))))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    for line in sorted(drawing.lines, key=lambda line: -line.width):
        ax.add_patch(_patch(line, scale))
    nodes = zip(drawing.labels, drawing.centres, drawing.sizes, drawing.faint, strict=True)
    for label, centre, size, faint in nodes:
        ink, outline = ("0.45", "--") if faint else ("0.15", "-")
        box = FancyBboxPatch(centre - size / 2, size[0], size[1], _ROUNDED, zorder=3)
        ax.add_patch(box).set(fc="white", ec=ink, lw=0.8 * scale, ls=outline)
        letters: dict[str, Any] = {"size": FONT_SIZE * scale, "color": ink, "parse_math": False}
        ax.text(centre[0], centre[1], label, ha="center", va="center", zorder=4, **letters)
    if key:
        _add_key(ax, drawing, scale)
    return figure


def _patch(line: Line, scale: float) -> FancyArrowPatch:
    width = line.width * scale
    return FancyArrowPatch(
        tuple(line.start),
        tuple(line.end),
        arrowstyle="-|>" if line.arrow else "-",
        mutation_scale=(9 + 1.2 * line.width) * scale,
        shrinkA=0,
        shrinkB=0,
        color=line.style.colour,
        linewidth=width,
        linestyle=(0, (2, 1.5)) if line.style.dashed else "-",
        capstyle="butt" if line.style.dashed else "round",
        joinstyle="miter",
    )


def _add_key(ax: Axes, drawing: Drawing, scale: float) -> None:
    handles = [
        Line2D(
            [], [], c=s.colour, lw=2 * scale, ls=(0, (2, 1.5)) if s.dashed else "-", label=s.label
        )
        for s in drawing.styles
    ]
    handles += [
        Line2D([], [], c="0.35", lw=width * scale, label=label, solid_capstyle="butt")
        for label, width in drawing.widths.items()
    ]
    ax.legend(handles=handles, loc="center right", frameon=False, fontsize=(FONT_SIZE - 1) * scale)
