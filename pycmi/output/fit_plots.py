"""Figures that show where a model is wrong."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtri

from pycmi.data.measures import has_classes
from pycmi.inference.forecast import Floats
from pycmi.output.curves import Check
from pycmi.output.effect_plots import meaning
from pycmi.output.plots import COLOURS, GREY, label

_BINS, _ROWS_PER_BIN, _MOST_LABELS = 10, 25, 5
_BAND_POINTS = 400


def checks(responses: Sequence[Check], columns: int = 2) -> Figure:
    """Draw four panels for each response."""
    rows = 4 * len(responses) // columns
    figure, axes = plt.subplots(
        rows, columns, figsize=(0.4 + 3.6 * columns, 3.0 * rows), layout="constrained"
    )
    for check, panels in zip(responses, np.reshape(axes, (-1, 4)), strict=True):
        _four_panels(check, *panels)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize="small")
    return figure


def _four_panels(check: Check, first: Axes, second: Axes, third: Axes, fourth: Axes) -> None:
    residuals, predicted = check.residuals.to_numpy(), check.predicted.to_numpy()
    name, expected = label(check.response.name), f"Predicted: {meaning(check.response)}"
    if has_classes(check.response):
        happened = check.observed[:, None] == np.arange(predicted.shape[1])
        _calibration(first, predicted.ravel(), happened.ravel().astype(float))
        _name(first, f"{name} against its prediction", "Probability of a class", "Share observed")
        predicted, expected = predicted.max(axis=1), "Probability of the likeliest class"
    else:
        if len(check.response.levels) == 2:
            _calibration(first, predicted, check.observed)
        else:
            _points(first, check, predicted, check.observed)
        _name(first, f"{name} against its prediction", expected, "Observed")
    first.axline((predicted.mean(),) * 2, slope=1, color=GREY, linewidth=0.8)

    count = len(residuals)
    normal = ndtri((np.arange(count) + 0.5) / count)
    tail = np.geomspace(1, count / 2, _BAND_POINTS).astype(int)
    ranks = np.unique(np.r_[tail, count + 1 - tail])
    band = ndtri(betaincinv(ranks, count + 1 - ranks, np.array([[0.025], [0.975]])))
    second.fill_between(normal[ranks - 1], *band, color="0.88", linewidth=0)
    _points(second, check, normal[residuals.argsort().argsort()], residuals)
    _name(second, "Are the residuals normal?", "Normal quantile", "Quantile residual")

    for ax, x, title, xlabel in (
        (third, predicted, "Do they follow the prediction?", expected),
        (
            fourth,
            np.arange(1.0, count + 1),
            "Do they follow the rows' order?",
            "Position in the table",
        ),
    ):
        ax.axhline(0, color=GREY, linewidth=0.8)
        _points(ax, check, x, residuals)
        bins = _bins(x)
        trend = [[values[rows].mean() for rows in bins] for values in (x, residuals)]
        ax.plot(*trend, color="black", linewidth=1.2)
        _name(ax, title, xlabel, "Quantile residual")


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


def _bins(x: Floats) -> list[np.ndarray]:
    return np.array_split(np.argsort(x), int(np.clip(len(x) // _ROWS_PER_BIN, 2, _BINS)))


def _name(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    ax.set_title(title, parse_math=False, fontsize="medium", loc="left")
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
