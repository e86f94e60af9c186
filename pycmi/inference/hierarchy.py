"""Tests down a tree of related predictors (Meinshausen 2008)."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.cluster.hierarchy import ClusterNode, linkage, to_tree
from scipy.spatial.distance import squareform

from pycmi.data.table import Column
from pycmi.inference.pvalues import PValues
from pycmi.sampling.posterior import Query

MOST_ROWS, MOST_LEVELS = 20_000, 20


def descend(pvalues: PValues, alpha: float) -> pd.DataFrame:
    """Test all the predictors, then both branches of each group that passes, given the rest.

    A group gets the share of the level that it has of the predictors. The largest groups that add
    nothing are disjoint, so the chance of passing any is at most ``alpha``.
    """
    columns = pvalues.table.predictors
    rows: list[dict[str, Any]] = []
    waiting = [(_tree(columns), -1)]
    while waiting:
        node, parent = waiting.pop()
        members = sorted(node.pre_order())
        rest = np.setdiff1d(np.arange(len(columns)), members).tolist()
        pvalue = pvalues.of(Query(tuple(members), tuple(rest)))
        above = rows[parent] if rows else {"adjusted": 0.0, "depth": -1}
        adjusted = min(max(pvalue * len(columns) / len(members), above["adjusted"]), 1.0)
        passes = adjusted < alpha
        rows.append(
            {
                "group": tuple(columns[j].name for j in members),
                "size": len(members),
                "depth": above["depth"] + 1,
                "parent": parent,
                "pvalue": pvalue,
                "adjusted": adjusted,
                "significant": passes,
                "selected": passes,
            }
        )
        if passes:
            above["selected"] = False
            branches = [branch for branch in (node.get_left(), node.get_right()) if branch]
            branches.sort(key=lambda branch: -min(branch.pre_order()))
            waiting += [(branch, len(rows) - 1) for branch in branches]
    return pd.DataFrame(rows)


def smallest_groups(frame: pd.DataFrame) -> list[list[Hashable]]:
    return [list(group) for group in frame.loc[frame["selected"], "group"]]


def _tree(columns: Sequence[Column]) -> ClusterNode:
    """Cluster the predictors by their rank correlations. The response plays no part."""
    if len(columns) == 1:
        return ClusterNode(0)
    blocks = [_standardised(column) for column in columns]
    starts = np.cumsum([0, *map(len, blocks[:-1])])
    stacked = np.concatenate(blocks)
    squares = np.add.reduceat(np.add.reduceat((stacked @ stacked.T) ** 2, starts), starts, axis=1)
    widths = [len(block) for block in blocks]
    distances = 1 - np.sqrt(np.minimum(squares / np.minimum.outer(widths, widths), 1))
    tree: ClusterNode = to_tree(linkage(squareform(distances, checks=False), "average"))
    return tree


def _standardised(column: Column) -> NDArray[np.float64]:
    """Ranks, or indicators of the commonest levels, as orthonormal rows that are 0 at gaps."""
    values = pd.Series(column.values[:: -(-len(column.values) // MOST_ROWS)])
    if column.scale == "categorical":
        levels = values.value_counts().index[: min(MOST_LEVELS, len(column.levels) - 1)]
        frame = pd.DataFrame(np.equal.outer(values.to_numpy(), levels.to_numpy()), dtype=float)
        frame[values.isna()] = np.nan
    else:
        frame = values.rank().to_frame()
    vectors, lengths, _ = np.linalg.svd((frame - frame.mean()).fillna(0), full_matrices=False)
    return np.asarray((vectors * (lengths > 1e-9)).T)
