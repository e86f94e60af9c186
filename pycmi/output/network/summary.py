"""What the summaries of a graph and of a diagram's check say."""

from collections.abc import Mapping
from typing import Any

from pycmi.inference.rule import ALPHA
from pycmi.output.layout import Grid, Summary
from pycmi.output.network.findings import Network, largest_first, p_text, verdict
from pycmi.output.text import joined

_MOST_OTHERS = 10
_HEADER = ["mean", f"[{50 * ALPHA:g}%", f"{100 - 50 * ALPHA:g}%]", "P(>0)", "p-value", "adjusted"]


def summarise(network: Network) -> Summary:
    return _of_graph(network) if network.tests is None else _of_check(network)


def _of_graph(network: Network) -> Summary:
    """List the selected edges, and the pairs that come nearest."""
    edges, selected = network.edges, network.selected
    others = edges[~edges["selected"]].nsmallest(_MOST_OTHERS, "pvalue").to_dict("records")
    rows = [
        [f"{row['a']} -- {row['b']}", *_numbers(row), row["relation"], _star(row["selected"])]
        for row in (*selected, *others)
    ]
    left = {"Columns": len(network.scales), "Edges": f"{len(selected)} of {len(edges)} pairs"}
    notes = [
        "Each row is the information, in nats, that two columns share given all the others. A "
        f"star marks the edges: their false discovery rate is held at {network.level:g}."
    ]
    if len(rows) < len(edges):
        notes.append(f"Of the other pairs, the {len(others)} with the least p-values are shown.")
    if alone := _unjoined(network):
        notes.append(f"Joined to no other column: {joined(alone, 20)}.")
    table = Grid(rows, "lrrrrrrll", ["", *_HEADER, "relation", ""])
    return _summary("Conditional Dependence Graph", network, left, table, notes)


def _of_check(network: Network) -> Summary:
    """List the failed tests, those that come nearest, and the arrows drawn."""
    assert network.tests is not None
    tests, failed = network.tests, network.violations
    passed = tests[~tests["violated"]].nsmallest(_MOST_OTHERS, "pvalue").to_dict("records")
    rows = [
        [f"{row['other']} .. {row['node']}", *_numbers(row), "violated" * row["violated"]]
        for row in (*failed, *passed)
    ]
    shown = len(rows)
    rows += [
        [f"{row['a']} -> {row['b']}", *_numbers(row), "supported" * row["selected"]]
        for row in largest_first(network.edges)
    ]
    left = {
        "Diagram": "rejected" if failed else "not rejected",
        "Tests failed": f"{len(failed)} of {len(tests)}",
        "Arrows supported": f"{len(network.selected)} of {len(network.edges)}",
    }
    notes = [
        " ".join(verdict(network)),
        "Rows with .. are pairs without an arrow, which should share no information. A true "
        f"diagram is rejected with a chance of at most {network.level:g}. Rows with -> give "
        "what each cause adds to the other causes of its effect. Information is in nats.",
    ]
    if shown < len(tests):
        notes.append(f"Of the tests passed, the {len(passed)} with the least p-values are shown.")
    if network.unmeasured:
        notes.append(f"Left out as unmeasured: {joined(network.unmeasured, 20)}.")
    table = Grid(rows, "lrrrrrrl", ["", *_HEADER, ""])
    return _summary("Check of a Causal Diagram", network, left, table, notes)


def _summary(
    title: str, network: Network, left: Mapping[str, object], table: Grid, notes: list[str]
) -> Summary:
    cautions = [f"{type(note).__name__}: {note}" for note in network.notes]
    right: dict[str, object] = {**network.facts, "Seed": network.seed}
    return Summary(title, dict(left), right, table, [*notes, *cautions])


def _unjoined(network: Network) -> list[Any]:
    ends = {row[end] for row in network.selected for end in "ab"}
    return [name for name in network.scales if name not in ends]


def _numbers(row: Mapping[Any, Any]) -> list[str]:
    nats = [f"{row[column]:z.4f}" for column in ("mean", "lower", "upper")]
    return [*nats, f"{row['prob_positive']:.3f}", p_text(row["pvalue"]), p_text(row["adjusted"])]


def _star(selected: bool) -> str:
    return "*" if selected else ""
