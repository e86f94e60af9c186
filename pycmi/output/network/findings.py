"""The finished numbers of a graph or of a diagram's check, and what they say in words."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pycmi.output.text import joined

Pair = tuple[Hashable, Hashable]
_MOST_NAMED = 5
_SIZES = ("mean", "lower", "upper", "prob_positive", "pvalue")
_DETAILS = ("adjusted", "relation", "rhat", "ess_bulk")
EDGES = ("a", "b", *_SIZES, "selected", *_DETAILS)
TESTS = ("node", "other", *_SIZES, "violated", *_DETAILS, "given")


@dataclass(frozen=True, eq=False)
class Network:
    """Answers about pairs of columns, in tables with the columns ``EDGES`` and ``TESTS``."""

    scales: Mapping[Hashable, str]  # of every measured node; "unused" if it does not vary
    level: float  # the false discovery rate of a graph, or the family-wise error of a check
    edges: pd.DataFrame
    nobs: int
    seed: int
    facts: Mapping[str, str]  # about the rows and the runs, by label
    origin: Mapping[str, str]  # what repeats the analysis, by label
    notes: tuple[Warning, ...]
    version: str
    # The rest belongs to a diagram.
    tests: pd.DataFrame | None = None
    arrows: tuple[Pair, ...] = ()
    unmeasured: tuple[Hashable, ...] = ()
    untested: tuple[Pair, ...] = ()  # pairs with no arrow that no measured nodes separate

    @property
    def selected(self) -> list[dict[Any, Any]]:
        """The selected edges, largest first."""
        return largest_first(self.edges[self.edges["selected"]])

    @property
    def violations(self) -> list[dict[Any, Any]]:
        """The failed tests of a diagram, largest first."""
        return [] if self.tests is None else largest_first(self.tests[self.tests["violated"]])


def largest_first(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.sort_values("mean", ascending=False, kind="stable").to_dict("records")


def verdict(network: Network) -> list[str]:
    """Say whether the data contradict a diagram, and which arrow they ask for."""
    assert network.tests is not None
    tests, failed = len(network.tests), network.violations
    if not tests:
        sentences = ["The diagram implies no independence that these data can test."]
    elif not failed:
        sentences = [
            f"The data do not contradict the diagram: {_count(tests, 'test')} found no missing "
            "arrow. That does not prove it, as other diagrams imply the same independences."
        ]
    else:
        sentences = [
            f"The data contradict the diagram in {len(failed)} of {_count(tests, 'test')}."
        ]
        sentences += [_request(row, first=row is failed[0]) for row in failed[:_MOST_NAMED]]
    if len(failed) > 1:
        sentences.append(
            "One missing or reversed arrow can fail several tests, so mend the first and check "
            "again."
        )
    if network.untested:
        pairs = joined([f"{a} and {b}" for a, b in network.untested])
        sentences.append(f"These pairs have no arrow, but cannot be tested: {pairs}.")
    return sentences


def _request(row: Mapping[Any, Any], *, first: bool) -> str:
    asks = "They ask for" if first else "They may also ask for"
    given = f" given {joined(row['given'])}" if row["given"] else ""
    return (
        f"{asks} an arrow {row['other']} -> {row['node']}, or another link between the two, which "
        f"share {row['mean']:z.3f} nats{given} (adjusted p {_equals(row['adjusted'])})."
    )


def p_text(pvalue: float) -> str:
    return "<0.0001" if pvalue < 1e-4 else f"{pvalue:.4f}"


def _equals(pvalue: float) -> str:
    return "< 0.0001" if pvalue < 1e-4 else f"= {pvalue:.4f}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
