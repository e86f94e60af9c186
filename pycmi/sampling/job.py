"""A fit in progress: first the chains, then the information of their draws."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pycmi.models.mixture import Arrays
from pycmi.sampling.chain import Chain, join
from pycmi.sampling.posterior import Draws, Posterior, Query
from pycmi.sampling.settings import Settings, chain_streams
from pycmi.sampling.workers import Workers

if TYPE_CHECKING:
    from pycmi.models.base import Model


class Job:
    """All that a fit has done so far. Its two stages yield whenever it can be stored."""

    def __init__(self, model: "Model", settings: Settings, query: Query | None) -> None:
        self.model = model
        self.settings = settings
        self.query = query
        self.chains = [Chain(rng, {}) for rng in chain_streams(settings)]
        self.pieces: list[list[Arrays]] = [[] for _ in self.chains]
        self.blocks: list[Draws] = []

    @property
    def swept(self) -> int:
        return sum(chain.sweeps for chain in self.chains)

    @property
    def evaluated(self) -> int:
        return sum(map(len, self.blocks))

    def posterior(self) -> Posterior:
        return Posterior(self.model, self.settings, [join(pieces) for pieces in self.pieces])

    def information(self) -> Draws:
        """Return the finished draws, with the chains along the first axis."""
        values = np.concatenate(self.blocks)
        return values.reshape(self.settings.chains, self.settings.draws, *values.shape[1:])

    def sample(self, workers: Workers) -> Iterator[int]:
        """Run the chains to their end, yielding the number of sweeps done."""
        while turn := self._furthest_behind(workers.count):
            threads = 1 if workers.remote else workers.count // len(turn)
            step = partial(_step, self.model, self.settings, workers.seconds, threads)
            steps = workers.run([partial(step, self.chains[c]) for c in turn])
            for c, (chain, piece) in zip(turn, steps, strict=True):
                self.chains[c] = chain
                if piece:
                    self.pieces[c].append(piece)
            yield self.swept
        for chain in self.chains:
            chain.state = {}

    def evaluate(self, workers: Workers) -> Iterator[int]:
        """Compute the information, yielding the number of draws done."""
        done = self.evaluated
        for block in self.posterior().evaluate(self.query, workers, self.settings.draws, done):
            self.blocks.append(block)
            done += len(block)
            yield done

    def _furthest_behind(self, count: int) -> list[int]:
        """Choose the next chains to run, so that all end together and no core waits."""
        running = [c for c, chain in enumerate(self.chains) if chain.sweeps < self.settings.sweeps]
        return sorted(running, key=lambda c: self.chains[c].sweeps)[:count]


def _step(
    model: "Model", settings: Settings, seconds: float, threads: int, chain: Chain
) -> tuple[Chain, Arrays]:
    return chain, join(chain.run(model._mixture, settings, seconds, threads))
