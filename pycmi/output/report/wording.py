"""The numbers that the report's sentences about effects and about the fit are made of."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pycmi.data.measures import has_classes, labelled, level_numbers, spelt
from pycmi.inference.rule import ALPHA
from pycmi.inference.shapes import SIGNS
from pycmi.output.curves import Check, Curve, event

_TAIL = 0.05  # of the rows at either end, where a curve is too uncertain to quote


def about_effect(curve: Curve) -> dict[str, Any]:
    """Pick two points of a curve to quote: its ends if it is monotone, and else its extremes."""
    frame, response = _central(curve), curve.response
    level = event(response)
    if "level" in frame:
        level = str(frame.groupby("level")["mean"].agg(np.ptp).idxmax())
        frame = frame[frame["level"] == level]
    quoted = "spread" if curve.shape == "spread" and "spread" in frame else "mean"
    heights = frame[quoted].to_numpy()
    steady = not has_classes(response) and np.sign(heights[-1] - heights[0]) == SIGNS.get(
        curve.shape
    )
    points = [0, -1] if steady else [int(heights.argmin()), int(heights.argmax())]
    return {
        "name": curve.predictor.name,
        "response": response.name,
        "shape": curve.shape,
        "partner": curve.partner,
        "level": level,
        "quoted": quoted,
        "steady": steady,
        "spreads": "spread" in frame and curve.by is None,
        "places": _distinct(list(frame["value"].iloc[points])),
        "heights": (
            [f"{height:.0%}" for height in heights[points]]
            if level is not None and quoted == "mean"
            else _distinct(heights[points].tolist())
        ),
    }


def about_fit(check: Check) -> dict[str, Any]:
    """Measure how close the predictions come, and how normal the residuals are."""
    observed, predicted, residuals = check.observed, check.predicted.to_numpy(), check.residuals
    facts: dict[str, Any] = {"explained": None, "right": None}
    if has_classes(check.response) or len(check.response.levels) == 2:
        codes = np.unique(observed, return_inverse=True)[1]
        middle = (observed.min() + observed.max()) / 2
        guesses = predicted.argmax(axis=1) if predicted.ndim == 2 else predicted > middle
        facts |= {
            "right": np.mean(guesses == codes),
            "commonest": np.bincount(codes).max() / len(codes),
        }
    elif not check.censored.any():
        facts["explained"] = max(1 - np.mean((observed - predicted) ** 2) / observed.var(), 0)
    return facts | {
        "response": check.response.name,
        "inside": np.mean(np.abs(residuals) < -ndtri(ALPHA / 2)),
        "unlikely": list(residuals.index[check.unlikely]),
    }


def _central(curve: Curve) -> pd.DataFrame:
    frame, column = curve.frame, curve.predictor
    if column.levels and level_numbers(column) is None:
        return frame
    ends = np.nanquantile(column.values, [_TAIL, 1 - _TAIL], method="nearest")
    central = frame[frame["value"].between(*labelled(column, ends))]
    return central if central["value"].nunique() > 1 else frame


def _distinct(values: list[Any]) -> list[str]:
    texts = spelt(values)
    numbers = all(isinstance(value, float) for value in values)
    return [text.replace("-", "\N{MINUS SIGN}") if numbers else text for text in texts]
