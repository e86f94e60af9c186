"""The effect of one predictor."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from pycmi.output.curves import Curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
            frames = [
                c.frame.assign(response=pd.Series([c.response.name] * len(c.frame))) for c in curves
            ]
        self.frame = pd.concat(frames, ignore_index=True)

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the curve with its credible band, and return the figure.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        """
        from pycmi.output import effect_plots

        return effect_plots.effects(self._curves, ax)

    def __repr__(self) -> str:
        return f"Effect of {self._curves[0].predictor.name!r}\n{self.frame!r}"
