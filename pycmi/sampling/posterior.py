"""The stored draws of the density, and passes over them that turn them into information."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pycmi.mixture import Arrays, Mixture
from pycmi.sampling.chain import GROWTH
from pycmi.sampling.settings import Settings, query_keys
from pycmi.sampling.workers import Workers, local_workers

Draws = NDArray[np.float64]


class Query(NamedTuple):
    """I(Y; x | given), as sorted positions among the predictors that the mixture models."""

    x: tuple[int, ...]
    given: tuple[int, ...]


@dataclass(eq=False)
class Posterior:
    """Every chain's draws of the density, and the information read off them so far."""

    mixture: Mixture
    settings: Settings
    chains: list[Arrays]
    n_jobs: int | None = None
    each: Draws | None = None  # each predictor given the others: (chains, draws, predictors)
    out_of_time: bool = False  # whether max_time made the run shorter
    answers: dict[Query, Draws] = field(default_factory=dict)

    @property
    def occupied(self) -> NDArray[np.int64]:
        """The number of components that hold rows, as (chains, draws)."""
        return np.array([chain["occupied"] for chain in self.chains], dtype=np.int64)

    def information(self, query: Query) -> Draws:
        """Return a query's draws as (chains, draws). Each query is computed only once."""
        if self.each is not None and len(query.x) == self.each.shape[2] - len(query.given) == 1:
            return self.each[..., query.x[0]]
        if query not in self.answers:
            self.answers[query] = self.glimpse(query, self.settings.draws)
        return self.answers[query]

    def glimpse(self, query: Query, draws: int) -> Draws:
        """Return a query's first draws in each chain."""
        grain = self.mixture.grain
        whole = min(grain * math.ceil(draws / grain), self.settings.draws)
        with local_workers(self.n_jobs) as workers:
            blocks = list(self.evaluate(query, workers, whole))
        return np.concatenate(blocks).reshape(len(self.chains), whole)[:, :draws]

    def evaluate(
        self, query: Query | None, workers: Workers, draws: int, done: int = 0
    ) -> Iterator[Draws]:
        """Yield a query's draws in blocks, chain after chain, skipping the first ``done``.

        The query None stands for each predictor given the others, with a column for each.
        """
        total, keys = len(self.chains) * draws, query_keys(self.settings)
        # A remote task must be sent its chain's whole posterior, so it is sent only once.
        size = total if workers.remote else 1
        grain = self.mixture.grain
        while done < total:
            size = min(size, math.ceil((total - done) / workers.count))
            tasks: list[Callable[[], Draws]] = []
            while done < total and len(tasks) < workers.count:
                chain, last = divmod(min(done + size, total) - 1, draws)
                start, done = done, chain * draws + min(grain * (last // grain + 1), draws)
                spans = [(self.chains[c], span, keys[c]) for c, span in _spans(start, done, draws)]
                tasks.append(partial(information_of, self.mixture, query, spans))
            began = time.perf_counter()
            block = np.concatenate(workers.run(tasks))
            growth = min(workers.seconds / max(time.perf_counter() - began, 1e-9), GROWTH)
            size = max(int(len(block) / len(tasks) * growth), 1)
            yield block


def _spans(start: int, stop: int, draws: int) -> Iterator[tuple[int, range]]:
    """Cut a stretch of all the chains' draws, laid end to end, at the ends of the chains."""
    for chain in range(start // draws, math.ceil(stop / draws)):
        yield chain, range(max(start - chain * draws, 0), min(stop - chain * draws, draws))


def information_of(
    mixture: Mixture, query: Query | None, spans: list[tuple[Arrays, range, int]]
) -> Draws:
    """Answer a query for each span: a chain's posterior, a range of its draws, and its key."""
    if query is None:
        values = np.concatenate([mixture.leave_one_out(*span) for span in spans])
    elif not query.x:
        values = np.zeros(sum(len(draws) for _, draws, _ in spans))
    else:
        values = np.concatenate([mixture.information(*span, *query) for span in spans])
    if not np.isfinite(values).all():
        raise FloatingPointError(
            "The fitted density gave information that is not finite, so there is no result. "
            "Look for extreme values in the data and in the prior."
        )
    return values
