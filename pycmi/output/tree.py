"""A figure of the groups that a hierarchy tested."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pycmi.output.evidence import pvalue_text
from pycmi.output.plots import COLOURS, GREY, label
from pycmi.output.text import joined


def draw_tree(frame: pd.DataFrame, alpha: float, ax: Axes | None) -> Figure:
    """Draw the root at the left, and name the groups at which the tests stopped."""
    rows, parents = frame.to_dict("records"), frame["parent"].to_numpy()
    # The branches of a selected group only show that it cannot be split.
    shown = [k for k, parent in enumerate(parents) if k == 0 or not rows[parent]["selected"]]
    tips = [k for k in shown if k not in parents[shown]]
    across, down = frame["depth"].to_numpy(copy=True), np.zeros(len(rows))
    across[tips], down[tips] = across[tips].max(), range(len(tips))
    for k in reversed(shown):
        if k not in tips:
            down[k] = down[parents == k].mean()
    if ax is None:
        _, ax = plt.subplots(figsize=(8, min(1.4 + 0.28 * len(tips), 60)), layout="constrained")
    for k in shown:
        colour, parent = COLOURS[0] if rows[k]["significant"] else GREY, parents[k]
        start = (across[parent], down[parent]) if k else (across[k] - 0.5, down[k])
        ax.plot([start[0], start[0], across[k]], [start[1], down[k], down[k]], c=colour, lw=1.5)
    for selected, colour, face, name in (
        (True, COLOURS[0], COLOURS[0], "Selected"),
        (False, GREY, "white", "Not significant"),
    ):
        if these := [k for k in tips if rows[k]["selected"] == selected]:
            ax.plot(across[these], down[these], "o", c=colour, mfc=face, label=name)
    names = [
        f"{joined([label(name) for name in rows[k]['group']], 3)}  "
        f"({pvalue_text(rows[k]['adjusted'])})"
        for k in tips
    ]
    ax.yaxis.tick_right()
    ax.set_yticks(range(len(tips)), names, parse_math=False, fontsize="small")
    ax.set(xticks=[], ylim=(len(tips) + 0.6, -0.6))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    title = f"Groups that add to all the rest, at level {alpha:g} (adjusted p-value)"
    ax.set_title(title, fontsize="medium", loc="left")
    ax.legend(loc="lower left", ncols=2, fontsize="small", frameon=False, borderaxespad=0.1)
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure
