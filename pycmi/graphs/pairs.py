"""From the answers of the fits to one row for each pair of columns."""

import math
import re
import zlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data.names import listing
from pycmi.exceptions import ConvergenceWarning
from pycmi.graphs.answers import COLUMNS, Answer, Task
from pycmi.graphs.claims import Claim, Regression, in_order
from pycmi.graphs.nodes import Nodes
from pycmi.inference.convergence import Doubt
from pycmi.inference.pvalues import either_way

Answers = Mapping[Regression, Answer]

_NOTHING: dict[str, Any] = dict.fromkeys(COLUMNS, 0.0)
_NOTHING |= {"pvalue": 1.0, "rhat": 1.0, "relation": ""}


class Pairs:
    """A family of claims. Two about one pair are its directions, and give the same columns."""

    def __init__(self, nodes: Nodes, claims: Iterable[Claim]) -> None:
        self._asked: dict[frozenset[Hashable], list[Claim]] = {}
        for claim in claims:
            self._asked.setdefault(frozenset(claim[:2]), []).append(claim)
        self.tested = [
            sorted(filter(None, map(nodes.testable, directions)), key=_lot)
            for directions in self._asked.values()
        ]

    def table(self, answers: Answers, level: float, adjust: str) -> pd.DataFrame:
        """Give ``node``, ``other``, the numbers, ``selected``, ``doubt`` and ``given``."""
        from statsmodels.stats.multitest import multipletests

        rows = [
            {"node": claim.node, "other": claim.other, "given": tuple(in_order(claim.given))}
            | _joined([_row(each, answers[each.regression]) for each in tested])
            for (claim, *_), tested in zip(self._asked.values(), self.tested, strict=True)
        ]
        table = pd.DataFrame(rows, columns=["node", "other", "given", *_NOTHING], dtype=object)
        table = table.astype(dict.fromkeys(COLUMNS, float) | {"relation": str})
        adjusted, real = np.ones(len(table)), np.array(list(map(bool, self.tested)), dtype=bool)
        if real.any():
            adjusted[real] = multipletests(table["pvalue"][real], method=adjust)[1]
        table = table.assign(adjusted=adjusted, selected=adjusted <= level)
        table["relation"] = table["relation"].where(table["selected"], "")
        return table


def tasks_for(families: Iterable[Pairs]) -> list[Task]:
    """Measuring is the slow part, so a pair that shows nothing is measured in one direction."""
    needed: dict[Regression, set[Hashable]] = {}
    for directions in (pair for family in families for pair in family.tested):
        for claim in directions:
            wanted = needed.setdefault(claim.regression, set())
            if claim is directions[0]:
                wanted.add(claim.other)
    return [Task(r, frozenset(r.predictors) - wanted) for r, wanted in needed.items()]


def _lot(claim: Claim) -> int:
    """Order a pair's directions by chance, so that the fits share the work evenly."""
    return zlib.crc32(ascii((str(claim.node), str(claim.other))).encode())


def _row(claim: Claim, answer: Answer) -> dict[str, Any]:
    j = claim.regression.predictors.index(claim.other)
    numbers = dict(zip(COLUMNS, answer.numbers[j].tolist(), strict=True))
    return numbers | {"relation": answer.relations[j]}


def _joined(directions: list[dict[str, Any]]) -> dict[str, Any]:
    """The size is that of the direction which finds more.

    Both estimate one quantity, but a regression that cannot follow a relation understates it: x
    is no function of y = x**2. Pooled draws would halve such an edge.
    """
    if not directions:
        return _NOTHING
    measured = [row for row in directions if not math.isnan(row["mean"])]
    ranked = sorted(measured, key=lambda row: -row["mean"])
    relation = next((row["relation"] for row in ranked if row["relation"]), "")
    return ranked[0] | {
        "pvalue": either_way([row["pvalue"] for row in directions]),
        "relation": relation,
    }


def chain_notes(tables: Sequence[pd.DataFrame], answers: Answers) -> list[Warning]:
    """Warn of the pairs whose sizes the chains leave in doubt."""
    notes: list[Warning] = []
    if shortened := sum(answer.shortened for answer in answers.values()):
        notes.append(
            ConvergenceWarning(
                f"max_time ended {shortened} of the {len(answers)} fits early. That leaves the "
                "p-values as they are, but allow more time before you publish the sizes."
            )
        )
    # Few effective draws are no fault in a pair that is reported as nothing.
    doubtful = (t[t["doubt"] > np.where(t["selected"], Doubt.NONE, Doubt.DIGITS)] for t in tables)
    rows = [row for table in doubtful for row in table.to_dict("records")]
    if rows:
        pairs = listing(f"{row['other']} -- {row['node']}" for row in rows)
        worst, fewest = max(row["rhat"] for row in rows), min(row["ess_bulk"] for row in rows)
        rhat = f"R-hat up to {worst:.2f}" if np.isfinite(worst) else "too few draws for R-hat"
        notes.append(
            ConvergenceWarning(
                f"The chains have not settled for {pairs} "
                f"({rhat}, and as few as {fewest:.0f} effective draws), so those sizes and "
                "intervals are rough. The p-values, and so the decisions, do not rest on the "
                "chains. Raise burn, and draws or thin."
            )
        )
    return notes


def fit_notes(answers: Answers, known: Iterable[Warning]) -> list[Warning]:
    """Say once what several fits say alike, and nothing that is known of the whole table."""
    alike: dict[str, list[tuple[Hashable, Warning]]] = {}
    openings = {str(note).partition(":")[0] for note in known}
    for regression, answer in answers.items():
        for note in answer.notes:
            if str(note).partition(":")[0] not in openings:
                gist = re.sub(
                    r"-?\d[\d.,e-]*", "", str(note).replace(repr(regression.response), "")
                )
                alike.setdefault(gist, []).append((regression.response, note))
    notes = []
    for (response, note), *others in alike.values():
        more = [name for name in dict.fromkeys(name for name, _ in others) if name != response]
        also = f" (and likewise of {listing(more)})" if more else ""
        notes.append(type(note)(f"In the fit of {response!r}{also}: {note}"))
    return notes
