"""The steps from validated columns to a finished graph or check."""

import math
import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import TYPE_CHECKING, Any

import pandas as pd

from pycmi.arguments import number_between, whole_number
from pycmi.data.names import listing
from pycmi.exceptions import DataError, DataWarning, warn
from pycmi.graphs.answers import Recipe
from pycmi.graphs.claims import Claim, Stage
from pycmi.graphs.nodes import Nodes
from pycmi.graphs.pairs import Pairs, chain_notes, fit_notes, tasks_for
from pycmi.graphs.running import Run
from pycmi.output.network.findings import EDGES, TESTS, Network
from pycmi.release import VERSION
from pycmi.results.graphs import DagResults, GraphResults
from pycmi.sampling.archive import FilePath
from pycmi.sampling.progress import Progress, check_progress
from pycmi.sampling.settings import fresh_seed
from pycmi.sampling.workers import check_jobs

if TYPE_CHECKING:
    from pycmi.graphs.diagram import Diagram

_LEAST = {"draws": 1, "burn": 0, "thin": 1, "chains": 1}


class Analysis:
    """The options of one call. ``origin`` and ``notes`` tell where its table came from."""

    def __init__(
        self,
        origin: Mapping[str, str],
        notes: Sequence[Warning] = (),
        /,
        *,
        components: int | None = None,
        prior: Any = None,
        seed: int | None = None,
        n_jobs: int | None = None,
        progress: Progress = None,
        checkpoint: FilePath | None = None,
        max_time: float | None = None,
        **lengths: int | None,
    ) -> None:
        if unknown := [name for name in lengths if name not in _LEAST]:
            raise TypeError(f"There is no option {listing(unknown)} for a graph or a diagram.")
        check_progress(progress)
        chosen = {k: whole_number(k, n, _LEAST[k]) for k, n in lengths.items() if n is not None}
        drawn = fresh_seed() if seed is None else whole_number("seed", seed, 0)
        self._recipe, self._seeded = Recipe(components, prior, chosen, drawn), seed is not None
        self._n_jobs, self._progress, self._checkpoint = check_jobs(n_jobs), progress, checkpoint
        self._origin, self._notes, self._deadline = origin, notes, math.inf
        if max_time not in (None, math.inf):
            self._deadline = time.perf_counter() + number_between("max_time", max_time, 0, math.inf)

    def graph(self, nodes: Nodes, fdr: float) -> GraphResults:
        family = Pairs(nodes, _given_the_rest(nodes.stages))
        network, _ = self._run(nodes, number_between("fdr", fdr, 0, 1), [(family, "fdr_bh")])
        ends = [sorted(pair, key=str) for pair in network.edges[["a", "b"]].to_numpy()]
        edges = network.edges.assign(a=_names(ends, 0), b=_names(ends, 1))
        edges = edges.sort_values(["a", "b"], key=lambda names: names.map(str), ignore_index=True)
        return GraphResults(replace(network, edges=edges))

    def check(self, nodes: Nodes, diagram: "Diagram", alpha: float) -> DagResults:
        if nodes.empty:
            raise DataError(
                f"There are too few values in {listing(nodes.empty)} to test the diagram. Mark "
                "such a node as latent."
            )
        implied = list(diagram.implied(nodes.stages))
        families = [(Pairs(nodes, claims), "holm") for claims in (diagram.drawn(), implied)]
        network, (tests,) = self._run(nodes, number_between("alpha", alpha, 0, 1), families)
        tested = {frozenset(claim[:2]) for claim in implied}
        return DagResults(
            replace(
                network,
                tests=tests.rename(columns={"selected": "violated"})[list(TESTS)],
                arrows=tuple(diagram.arrows),
                unmeasured=tuple(diagram.unmeasured),
                untested=tuple(p for p in diagram.missing_arrows() if frozenset(p) not in tested),
            )
        )

    def _run(
        self, nodes: Nodes, level: float, families: list[tuple[Pairs, str]]
    ) -> tuple[Network, list[pd.DataFrame]]:
        """Return a network with the first family as its edges, and the others' tables."""
        warn(known := [*nodes.notes, *_stage_notes(nodes.stages)])
        tasks = tasks_for(pairs for pairs, _ in families)
        run = Run(nodes, tasks, self._recipe)
        if self._checkpoint is not None:
            run.resume(self._checkpoint, adopt_seed=not self._seeded)
        run.finish(self._n_jobs, self._progress, self._deadline - time.perf_counter())
        answers = {task.regression: run.answers[k] for k, task in enumerate(tasks)}
        tables = [pairs.table(answers, level, adjust) for pairs, adjust in families]
        warn(found := [*fit_notes(answers, known), *chain_notes(tables, answers)])
        edges = tables[0].rename(columns={"other": "a", "node": "b"})[list(EDGES)]
        recipe = run.recipe
        options = {"components": recipe.components, "prior": recipe.prior, **recipe.lengths}
        typed = [f"{name}={value!r}" for name, value in options.items() if value is not None]
        origin = {**self._origin, "Run": ", ".join([*typed, f"seed={recipe.seed}"])}
        facts = _facts(nodes) | {"Fits": str(len(tasks))}
        notes = (*self._notes, *known, *found)
        described = nodes.nobs, recipe.seed, facts, origin, notes, VERSION
        return Network(nodes.scales, level, edges, *described), tables[1:]


def _given_the_rest(stages: Mapping[Hashable, Stage]) -> Iterator[Claim]:
    earlier = {stage: frozenset(k for k in stages if stages[k] <= stage) for stage in Stage}
    for node, other in permutations(stages, 2):
        if other in earlier[stages[node]]:
            yield Claim(node, other, earlier[stages[node]] - {node, other})


def _names(pairs: list[list[Hashable]], end: int) -> "pd.Series[Any]":
    return pd.Series([pair[end] for pair in pairs], dtype=object)


def _stage_notes(stages: Mapping[Hashable, Stage]) -> list[Warning]:
    fixed = [name for name, stage in stages.items() if stage is Stage.GROUPS]
    if len(fixed) < 2:
        return []
    return [
        DataWarning(
            f"{listing(fixed)} never vary within a group. Their pairs with one another are tested "
            "on one row for each group, and given only one another."
        )
    ]


def _facts(nodes: Nodes) -> dict[str, str]:
    gaps = f" ({nodes.incomplete} incomplete)" if nodes.incomplete else ""
    facts = {
        "Observations": f"{nodes.nobs}{f' ({nodes.dropped} dropped)' if nodes.dropped else gaps}"
    }
    labels = {
        "groups": "Groups",
        "time": "Time",
        "freq_weights": "Frequency weights",
        "weights": "Population weights",
        "status": f"Status of {nodes.censored}",
    }
    for argument, column in nodes.design.items():
        facts[labels[argument]] = "given" if column.name in (None, argument) else str(column.name)
    return facts
