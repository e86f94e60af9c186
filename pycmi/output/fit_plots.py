"""Figures that show where a model is wrong."""

from collections.abc import Callable, Sequence
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtri

from pycmi.data.measures import has_classes
from pycmi.inference.forecast import Floats
from pycmi.output.curves import Check, meaning
from pycmi.output.plots import COLOURS, GREY, label

_BINS, _ROWS_PER_BIN, _MOST_LABELS = 10, 25, 5
_BAND_POINTS = 400


def checks(responses: Sequence[Check]) -> Figure:
    """Draw the four panels of each response."""
    rows = 2 * len(responses)
    figure, axes = plt.subplots(rows, 2, figsize=(7.6, 3.0 * rows), layout="constrained")
    for ax, (check, draw) in zip(np.ravel(axes), product(responses, PANELS), strict=True):
        draw(ax, check)
    return figure


def alone(check: Check, draw: Callable[[Axes, Check], None]) -> Figure:
    """Draw one of the panels in a figure of its own."""
    margins = {"left": 0.17, "right": 0.97, "bottom": 0.15, "top": 0.91}  # quicker than a layout
    figure, ax = plt.subplots(figsize=(4.5, 3.2), gridspec_kw=margins)
    draw(ax, check)
    return figure


def _observed(ax: Axes, check: Check) -> None:
    predicted: Floats = np.asarray(check.predicted)
    title = f"{label(check.response.name)} against its prediction"
    if has_classes(check.response):
        happened = check.observed[:, None] == np.arange(predicted.shape[1])
        _calibration(ax, predicted.ravel(), happened.ravel().astype(float))
        _name(ax, title, "Predicted probability of a class", "Share observed")
    elif len(check.response.levels) == 2:
        _calibration(ax, predicted, check.observed)
        _name(ax, title, meaning(check.response, label), "Observed mean in such rows")
    else:
        _points(ax, check, predicted, check.observed)
        if check.censored.any():
            bounds = predicted[check.censored], check.observed[check.censored]
            ax.plot(*bounds, "^", color=GREY, markersize=4, label="At least this")
            ax.legend(fontsize="small", frameon=False)
        _name(ax, title, "Predicted", "Observed")
    middle = float(predicted.mean())
    ax.axline((middle, middle), slope=1, color=GREY, linewidth=0.8)


def _normality(ax: Axes, check: Check) -> None:
    """The band holds each order statistic of a normal sample 19 times in 20."""
    residuals, count = np.asarray(check.residuals, float), len(check.residuals)
    normal = ndtri((np.arange(count) + 0.5) / count)
    tail = np.geomspace(1, count / 2, _BAND_POINTS).astype(int)
    ranks = np.unique(np.r_[tail, count + 1 - tail])
    band = ndtri(betaincinv(ranks, count + 1 - ranks, np.array([[0.025], [0.975]])))
    ax.fill_between(normal[ranks - 1], *band, color="0.88", linewidth=0)
    _points(ax, check, normal[residuals.argsort().argsort()], residuals)
    _name(ax, "Are the residuals normal?", "Normal quantile", "Quantile residual")


def _by_prediction(ax: Axes, check: Check) -> None:
    predicted: Floats = np.asarray(check.predicted)
    classes = has_classes(check.response)
    _trend(ax, check, predicted.max(axis=1) if classes else predicted)
    xlabel = "Probability of the likeliest class" if classes else "Predicted"
    _name(ax, "Do they follow the prediction?", xlabel, "Quantile residual")


def _by_order(ax: Axes, check: Check) -> None:
    _trend(ax, check, np.arange(1, len(check.residuals) + 1, dtype=float))
    _name(ax, "Do they follow the rows' order?", "Position in the table", "Quantile residual")


PANELS = {
    _observed: "The response against its prediction",
    _normality: "The sorted residuals against the quantiles of a normal variable",
    _by_prediction: "The residuals against the prediction",
    _by_order: "The residuals in the order of the rows",
}


def _trend(ax: Axes, check: Check, x: Floats) -> None:
    residuals = np.asarray(check.residuals, float)
    ax.axhline(0, color=GREY, linewidth=0.8)
    _points(ax, check, x, residuals)
    bins = np.array_split(np.argsort(x), int(np.clip(len(x) // _ROWS_PER_BIN, 2, _BINS)))
    means = [[values[rows].mean() for rows in bins] for values in (x, residuals)]
    ax.plot(*means, color="black", linewidth=1.2)


def _points(ax: Axes, check: Check, x: Floats, y: Floats) -> None:
    many = len(x) > 2000
    ax.plot(x, y, ".", c=COLOURS[0], ms=2 if many else 5, alpha=0.5, mew=0, rasterized=many)
    unlikely = check.unlikely
    ax.plot(x[unlikely], y[unlikely], "o", color=COLOURS[4], markersize=5)
    for row in unlikely[:_MOST_LABELS]:
        left = x[row] > (x.min() + x.max()) / 2
        ax.annotate(
            f"row {label(check.residuals.index[row])}",
            (x[row], y[row]),
            (-5 if left else 5, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            color=COLOURS[4],
            fontsize="small",
            parse_math=False,
        )


def _calibration(ax: Axes, predicted: Floats, observed: Floats) -> None:
    """Show the mean outcome, within two standard errors, among rows with like predictions."""
    edges = np.linspace(predicted.min(), predicted.max(), _BINS + 1)[1:-1]
    bins = np.searchsorted(edges, predicted)
    low, high = observed.min(), observed.max()
    for rows in (bins == k for k in np.unique(bins)):
        x, y = predicted[rows].mean(), observed[rows].mean()
        error = 2 * np.sqrt(abs((x - low) * (high - x)) / rows.sum())
        ax.vlines(x, max(y - error, low), min(y + error, high), color=COLOURS[0])
        ax.plot(x, y, "o", color=COLOURS[0], markersize=4)


def _name(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    ax.set_title(title, parse_math=False, fontsize="medium", loc="left")
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
