"""A fit in progress: first the chains, then the information of their draws."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pycmi.mixture import Arrays, Mixture
from pycmi.sampling.chain import Chain, join
from pycmi.sampling.posterior import Draws, Posterior, Query, information_of
from pycmi.sampling.settings import Settings, chain_streams
from pycmi.sampling.workers import Workers


class Job:
    """All that a fit has done so far. Its two stages yield whenever it can be stored.

    It starts with the settings ``asked``, and may be extended up to ``most_sweeps`` a chain,
    or ``shortened`` to others that its chains have kept to so far.
    """

    def __init__(
        self, mixture: Mixture, asked: Settings, query: Query | None, most_sweeps: int
    ) -> None:
        self.mixture = mixture
        self.asked = asked
        self.query = query
        self.most_sweeps = most_sweeps
        self.extensions = 0
        self.shortened: Settings | None = None
        self.reach = asked.draws  # the draws that a chain may keep for now
        self.chains = [Chain(rng, {}) for rng in chain_streams(asked)]
        self.pieces: list[list[Arrays]] = [[] for _ in self.chains]
        self.blocks: list[Draws] = []

    @property
    def settings(self) -> Settings:
        """The settings under which a single run would give the current draws."""
        settings = self.asked
        for _ in range(self.extensions):
            settings = _extended(settings)
        return self.shortened or settings

    @property
    def extended(self) -> Settings:
        return _extended(self.settings)

    @property
    def can_extend(self) -> bool:
        return not self.shortened and self.extended.sweeps <= self.most_sweeps

    @property
    def most_kept(self) -> int:
        """The draws of the chain that is furthest on."""
        furthest = max(chain.sweeps for chain in self.chains)
        return max(furthest - self.settings.burn, 0) // self.settings.thin

    @property
    def swept(self) -> int:
        return sum(chain.sweeps for chain in self.chains)

    @property
    def evaluated(self) -> int:
        return sum(map(len, self.blocks))

    def posterior(self) -> Posterior:
        return Posterior(self.mixture, self.settings, [join(pieces) for pieces in self.pieces])

    def information(self) -> Draws:
        """Return the finished draws, with the chains along the first axis."""
        values = np.concatenate(self.blocks)
        shape = (self.settings.chains, self.settings.draws, *values.shape[1:])
        return values.reshape(shape)

    def sample(self, workers: Workers) -> Iterator[int]:
        """Run the chains to their end, yielding the number of sweeps done."""
        while turn := self._furthest_behind(workers.count):
            threads = 1 if workers.remote else workers.count // len(turn)
            step = partial(_step, self.mixture, self._goal, workers.seconds, threads)
            steps = workers.run([partial(step, self.chains[c]) for c in turn])
            for c, (chain, piece) in zip(turn, steps, strict=True):
                self.chains[c] = chain
                if piece:
                    self.pieces[c].append(piece)
            yield self.swept
        if not self.can_extend:
            for chain in self.chains:
                chain.state = {}  # As large as the table, and of no more use.

    def evaluate(self, workers: Workers) -> Iterator[int]:
        """Compute the information, yielding the number of draws done."""
        done = self.evaluated
        for block in self.posterior().evaluate(self.query, workers, self.settings.draws, done):
            self.blocks.append(block)
            done += len(block)
            yield done

    def trial(self, draws: int) -> Callable[[], Draws]:
        """Return a task that computes the information of a chain's first draws, to be timed."""
        furthest = max(range(len(self.chains)), key=lambda c: self.chains[c].sweeps)
        span = join(self.pieces[furthest]), range(draws), 0
        return partial(information_of, self.mixture, self.query, [span])

    def extend(self) -> None:
        """Drop the draws, so that the stages can run again from where the chains stand."""
        self.extensions += 1
        self.pieces = [[] for _ in self.chains]
        self.blocks = []

    @property
    def _goal(self) -> Settings:
        return replace(self.settings, draws=min(self.settings.draws, self.reach))

    def _furthest_behind(self, count: int) -> list[int]:
        """Choose the next chains to run, so that all end together and no core waits."""
        running = [c for c, chain in enumerate(self.chains) if chain.sweeps < self._goal.sweeps]
        return sorted(running, key=lambda c: self.chains[c].sweeps)[:count]


def _extended(settings: Settings) -> Settings:
    return replace(settings, burn=settings.sweeps, thin=2 * settings.thin)


def _step(
    mixture: Mixture, settings: Settings, seconds: float, threads: int, chain: Chain
) -> tuple[Chain, Arrays]:
    return chain, join(chain.run(mixture, settings, seconds, threads))
