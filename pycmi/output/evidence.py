"""What the summary and the report say of p-values, and of groups of predictors."""

import textwrap
from collections.abc import Hashable

import pandas as pd

from pycmi.inference.pvalues import LEVEL
from pycmi.output.findings import Findings
from pycmi.output.layout import Grid
from pycmi.output.text import joined

DIFFERENCE = (
    "P(>0) is the posterior probability of dependence, and is slow to believe in a small effect. "
    "The p-value is the chance of data this striking under independence, as in a classical test."
)
_MOST_NAMES, _MOST_GROUPS = 12, 6


def pvalue_text(pvalue: float) -> str:
    if pvalue < 1e-9:
        return "<1e-9"
    return f"{pvalue:.3f}" if pvalue >= 0.001 else f"{pvalue:.0e}"


def faint(findings: Findings) -> list[Hashable]:
    """The predictors that only the p-value finds, the clearest first."""
    frame = findings.frame.reset_index(drop=True)
    if "pvalue" not in frame:
        return []
    found = frame.loc[(frame["pvalue"] < LEVEL) & ~frame["selected"], "pvalue"]
    return [findings.names[j] for j in found.sort_values(kind="stable").index]


def hidden_groups(findings: Findings) -> list[list[Hashable]]:
    """The smallest groups that matter, where the posterior selects none of the members."""
    chosen = {n for n, yes in zip(findings.names, findings.frame["selected"], strict=True) if yes}
    return [group for group in findings.groups if len(group) > 1 and chosen.isdisjoint(group)]


def evidence_notes(findings: Findings) -> list[str]:
    """Tell the posterior's answer and the p-values' as one story."""
    if "pvalue" not in findings.frame:
        return []
    notes = [DIFFERENCE]
    if names := faint(findings):
        notes.append(
            f"Faint, with a p-value below {LEVEL} but no star: {joined(names, _MOST_NAMES)}. "
            f"Chance alone gives such a p-value to one irrelevant predictor in {1 / LEVEL:.0f}."
        )
    if groups := hidden_groups(findings):
        listed = joined([f"({joined(group)})" for group in groups], _MOST_GROUPS)
        notes.append(
            "Predictors that stand in for one another matter as a group, though no member has a "
            f"star: {listed}. Keep at least one of each group. The hierarchy has the tests."
        )
    return notes


def tree_table(frame: pd.DataFrame) -> Grid:
    """Tabulate the groups that a hierarchy tested, each indented under its parent."""
    rows = [
        [
            ". " * row["depth"] + joined(row["group"], 4),
            row["size"],
            pvalue_text(row["pvalue"]),
            pvalue_text(row["adjusted"]),
            "*" if row["selected"] else "",
        ]
        for row in frame.to_dict("records")
    ]
    header = ["", "size", "p-value", "adjusted", ""]
    return Grid(rows, "lrrrl", header, "Groups of Related Predictors")


def tree_note(alpha: float) -> str:
    return textwrap.fill(
        "Each group is tested given all the other predictors. A star marks the smallest with an "
        f"adjusted p-value below {alpha:g}, which bounds the chance that any of them adds nothing.",
        78,
    )
