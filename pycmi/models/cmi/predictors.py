"""The distributions of the predictors given one another, each fitted when it is first needed."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.distributions.conditionals import Cells, Conditional
from pycmi.models.cmi.distributions.nodes import Nodes
from pycmi.models.cmi.encoding import Encoded
from pycmi.models.cmi.search.library import Library

MOST_KEPT_ROWS = 5_000_000  # over all the conditionals that are kept
MOST_KEPT_NODES = 4_000_000


class Predictors:
    """A conditional depends on the data alone, so it does not matter which thread fits it."""

    def __init__(self, data: Encoded) -> None:
        self.data, self._lock = data, threading.Lock()
        self._locks: dict[int, threading.Lock] = {}  # by predictor
        self._nodes: dict[tuple[int, ...], Nodes] = {}
        self._room = MOST_KEPT_NODES
        self._kept: dict[tuple[Any, ...], Conditional] = {}
        # Distributions at given rows that were fitted elsewhere, by predictor.
        self.borrowed: dict[int, Callable[[Positions], tuple[Cells, Floats]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Predictors, (self.data,)

    @cached_property
    def library(self) -> Library:
        return Library(self.data.inputs, self.data.level_counts, self.data.collection)

    @cached_property
    def timeless(self) -> "Predictors":
        """The distributions given nothing but a row's own values, from which gaps are completed."""
        if not self.data.collection.timed:
            return self
        return Predictors(replace(self.data, collection=replace(self.data.collection, time=None)))

    def nodes(self, key: tuple[int, ...], place: Callable[[], Nodes]) -> Nodes:
        """Every chain needs the same nodes, so keep them while there is room."""
        if (nodes := self._nodes.get(key)) is None:
            nodes = place()
            if nodes.values.size <= self._room:
                self._nodes[key] = nodes
                self._room -= nodes.values.size
        return nodes

    def conditional(
        self, j: int, given: Sequence[int] | None = None, forced: Sequence[int] = ()
    ) -> Conditional:
        """Predictor j given some others, by default all. It keeps a line for each of ``forced``."""
        key = j, None if given is None else tuple(given), tuple(forced)
        with self._lock:
            lock, library = self._locks.setdefault(j, threading.Lock()), self.library
        with lock:
            if (conditional := self._kept.get(key)) is None:
                if len(self._kept) * len(library.sample) > MOST_KEPT_ROWS:
                    self._kept.clear()
                if given is None:
                    given = [k for k in range(self.data.predictors) if k != j]
                conditional = self._kept[key] = Conditional(library, j, given, forced)
            return conditional
