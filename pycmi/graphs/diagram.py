"""A causal diagram, and the independences that it implies among the measured nodes."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import networkx as nx
import pandas as pd

from pycmi.data.names import listing, locate, require_distinct
from pycmi.exceptions import DataError
from pycmi.graphs import dagitty
from pycmi.graphs.claims import Claim, Stage, in_order


class Diagram:
    """An acyclic graph, whose measured nodes bear the names of columns."""

    def __init__(self, dag: Any, columns: Sequence[Hashable]) -> None:
        graph = _as_graph(dag)
        require_distinct(graph)
        if not nx.is_directed_acyclic_graph(graph):
            cycle = [repr(cause) for cause, _ in nx.find_cycle(graph)]
            raise DataError(
                f"The diagram has a cycle: {' -> '.join([*cycle, cycle[0]])}. Remove or turn "
                "one of these arrows."
            )
        # The rows were chosen by a selected node, so every test is given it.
        self._selected = {node for node, mark in graph.nodes(data="selected") if mark}
        latent = {node for node, mark in graph.nodes(data="latent") if mark}
        self.unmeasured = in_order(latent | self._selected)
        names = {node: _column(node, columns) for node in graph if node not in self.unmeasured}
        self._graph = nx.relabel_nodes(graph, names)
        self.measured = in_order(names.values())
        if len(self.measured) < 2:
            raise DataError(
                f"The diagram needs two measured nodes or more, and has {listing(self.measured)}."
            )

    @property
    def arrows(self) -> list[tuple[Hashable, Hashable]]:
        return sorted(self._graph.edges, key=lambda arrow: tuple(map(str, arrow)))

    def drawn(self) -> list[Claim]:
        """What each arrow denies: that its effect needs no more than the other measured causes."""
        causes = {v: frozenset(self._graph.pred[v]) & set(self.measured) for v in self.measured}
        return [Claim(v, u, causes[v] - {u}) for v in self.measured for u in in_order(causes[v])]

    def implied(self, stages: Mapping[Hashable, Stage]) -> Iterator[Claim]:
        """An independence for each pair that has no arrow, if measured nodes can separate it.

        A node is independent of each one that is no deeper in the diagram and no cause of it,
        given all the others that are no deeper. So one fit for each node tests all of its pairs,
        and a missing arrow upsets few tests but its own.
        """
        self._check(stages)
        generations = enumerate(nx.topological_generations(self._graph))
        depth = {v: (stages[v], k) for k, nodes in generations for v in nodes if v in stages}
        for pair in self.missing_arrows():
            deepest = max(depth[node] for node in pair)
            earlier = {node for node in self.measured if depth[node] <= deepest}
            given = self._separator(*pair, earlier)
            for node, other in (pair, pair[::-1]):
                if given is not None and depth[node] == deepest:
                    yield Claim(node, other, given)

    def missing_arrows(self) -> list[tuple[Hashable, Hashable]]:
        joined = self._graph.to_undirected(as_view=True).has_edge
        return [pair for pair in combinations(self.measured, 2) if not joined(*pair)]

    def _check(self, stages: Mapping[Hashable, Stage]) -> None:
        for cause in self.measured:
            for effect in in_order(nx.descendants(self._graph, cause) & set(stages)):
                if stages[effect] < stages[cause]:
                    reason = (
                        f"{cause!r} is censored, so it can only be an effect"
                        if stages[cause] is Stage.CENSORED
                        else f"only {cause!r} varies within groups"
                    )
                    raise DataError(
                        f"The diagram makes {cause!r} a cause of {effect!r}, but {reason}."
                    )

    def _separator(
        self, a: Hashable, b: Hashable, earlier: set[Hashable]
    ) -> frozenset[Hashable] | None:
        """If any measured nodes separate a pair, then its measured ancestors do."""
        if not self.unmeasured:
            return frozenset(earlier - {a, b})
        ancestors = set().union(*(nx.ancestors(self._graph, v) for v in (a, b, *self._selected)))
        for nodes in (earlier, ancestors & set(self.measured)):
            given = nodes - {a, b}
            if nx.is_d_separator(self._graph, {a}, {b}, given | self._selected):
                return frozenset(given)
        return None


def _as_graph(dag: Any) -> nx.DiGraph:
    if isinstance(dag, str):
        return dagitty.parse(dag)
    if isinstance(dag, nx.Graph):
        if not dag.is_directed():
            raise DataError("The diagram's edges have no direction. Give a networkx.DiGraph.")
        graph = nx.DiGraph(list(dag.edges()))
        graph.add_nodes_from(dag.nodes(data=True))
        graph.add_nodes_from(getattr(dag, "latents", ()), latent=True)  # as pgmpy marks them
        return graph
    if isinstance(dag, os.PathLike) or not isinstance(dag, Iterable):
        raise TypeError(
            "dag must be (cause, effect) pairs, a networkx.DiGraph or dagitty's text, "
            f"not {dag!r:.60}."
        )
    return nx.DiGraph([_arrow(pair) for pair in _rows(dag)])


def _rows(dag: Iterable[Any]) -> Iterable[Any]:
    """A table of arrows has the cause in its first column, unless the names say otherwise."""
    if not isinstance(dag, pd.DataFrame):
        return dag
    named = dag[["cause", "effect"]] if {"cause", "effect"} <= set(dag.columns) else dag
    return list(named.itertuples(index=False, name=None))


def _arrow(pair: Any) -> tuple[Hashable, ...]:
    ends = tuple(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else ()
    if len(ends) != 2 or not all(isinstance(end, Hashable) and end is not None for end in ends):
        raise DataError(f"Each arrow must be a pair (cause, effect), not {pair!r:.60}.")
    return ends


def _column(node: Hashable, columns: Sequence[Hashable]) -> Hashable:
    try:
        return columns[locate(node, columns)]
    except DataError as error:
        raise DataError(f"{error} If that node was not measured, mark it as latent.") from None
