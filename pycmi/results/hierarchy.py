"""The result of testing down a tree of related predictors."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from pycmi.inference.hierarchy import smallest_groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """What ``CMIResults.hierarchy`` found. It prints as a tree.

    Attributes
    ----------
    frame : DataFrame
        A row for each group tested, each followed by its branches: the ``group`` and its ``size``;
        its ``depth``, and the row of its ``parent`` (-1 at the top); its ``pvalue`` given all the
        other predictors, and that p-value ``adjusted`` for the whole tree; whether it is
        ``significant``; and whether it is ``selected``, as no branch of it is significant.
    alpha : float
        The most that the chance of any false group may be.
    """

    frame: pd.DataFrame
    alpha: float

    @property
    def selected(self) -> list[list[Hashable]]:
        """The smallest groups that add something to all the rest, each as a list of names."""
        return smallest_groups(self.frame)

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the tree of the groups that were tested.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from pycmi.output.tree import draw_tree

        return draw_tree(self.frame, self.alpha, ax)

    def __repr__(self) -> str:
        from pycmi.output.evidence import tree_note, tree_table

        return f"{tree_table(self.frame).as_text()}\n{tree_note(self.alpha)}"

    def _repr_html_(self) -> str:
        from pycmi.output.evidence import tree_note, tree_table

        return f"{tree_table(self.frame).as_html()}\n<p>{tree_note(self.alpha)}</p>"
