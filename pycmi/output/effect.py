"""The finished numbers of one effect, and of one response's model checks."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pycmi.data.table import Column
from pycmi.inference.forecast import Floats, Positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Curve:
    """One response against one predictor."""

    response: Column
    predictor: Column
    by: Hashable | None
    frame: pd.DataFrame
    shape: str
    partner: Hashable | None = None  # the predictor with which it clearly interacts most


@dataclass(frozen=True, eq=False)
class Check:
    """One response's rows, where it was seen."""

    response: Column
    observed: Floats  # amounts, or the codes of classes
    predicted: "pd.Series[float] | pd.DataFrame"
    residuals: "pd.Series[float]"
    tails: Floats  # the probability of a response at least as far out

    @property
    def unlikely(self) -> Positions:
        """The rows so far out that a right model would give one in under half of all tables."""
        return np.argsort(self.tails)[: np.count_nonzero(self.tails < 0.25 / len(self.tails))]


class Effect:
    """How the response moves with a predictor.

    Attributes
    ----------
    frame : DataFrame
        The predictor's ``value``, and there the response's ``mean`` between ``lower`` and
        ``upper``. Where they apply, it also has the class as ``level``, the response's standard
        deviation as ``spread``, the second predictor's group as ``by``, and the ``response``.
    """

    def __init__(self, curves: list[Curve]) -> None:
        self._curves = curves
        frames = [curve.frame for curve in curves]
        if len(curves) > 1:
            frames = [c.frame.assign(response=[c.response.name] * len(c.frame)) for c in curves]
        self.frame = pd.concat(frames, ignore_index=True)

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the curve with its credible band, in ``ax`` or in a new figure, and return that."""
        from pycmi.output import effect_plots

        return effect_plots.effects(self._curves, ax)

    def __repr__(self) -> str:
        return f"Effect of {self._curves[0].predictor.name!r}\n{self.frame!r}"
