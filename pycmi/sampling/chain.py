"""One Markov chain, advanced a moment at a time so that it can be stopped, stored and moved."""

import math
import time
from dataclasses import dataclass

import numpy as np

from pycmi.mixture import Arrays, Mixture
from pycmi.sampling.settings import Settings

# A call is at most this many times the last one, in case that one was unusually quick.
GROWTH = 32


@dataclass
class Chain:
    """Where a chain stands. ``state`` is empty until its first step."""

    rng: np.random.Generator
    state: Arrays
    sweeps: int = 0
    pace: int = 1  # sweeps to try first; setting up a call is costly on a large table

    def run(
        self, mixture: Mixture, settings: Settings, seconds: float, threads: int
    ) -> list[Arrays]:
        """Sweep for about this long, or to the end, and return the pieces of posterior kept."""
        if not self.state:
            self.state = mixture.start(self.rng)
        pieces, budget = [], self.pace
        now = time.perf_counter()
        deadline = now + seconds
        while budget >= 1 and self.sweeps < settings.sweeps:
            before, began = self.sweeps, now
            if piece := self._step(mixture, settings, budget, threads):
                pieces.append(piece)
            now = time.perf_counter()
            rate = (self.sweeps - before) / max(now - began, 1e-9)
            if budget == self.pace:  # A call that only fills up the time says little about speed.
                self.pace = max(min(math.floor(rate * seconds), GROWTH * budget), 1)
            budget = min(math.floor(rate * (deadline - now)), self.pace)
        return pieces

    def _step(self, mixture: Mixture, settings: Settings, budget: int, threads: int) -> Arrays:
        """Make one call of at most ``budget`` sweeps."""
        kept, since_kept = divmod(self.sweeps - settings.burn, settings.thin)
        if kept >= 0 and since_kept == 0 and budget >= settings.thin:
            draws = min(budget // settings.thin, settings.draws - kept)
            self.sweeps += draws * settings.thin
            return mixture.sample(self.state, self.rng, draws, settings.thin, threads)
        until_kept = settings.burn + (max(kept, 0) + 1) * settings.thin - self.sweeps
        if until_kept <= budget:
            self.sweeps += until_kept
            return mixture.sample(self.state, self.rng, 1, until_kept, threads)
        self.sweeps += budget
        mixture.advance(self.state, self.rng, budget, threads)
        return {}


def join(pieces: list[Arrays]) -> Arrays:
    """Replace the pieces of a posterior by their join, and return it."""
    if len(pieces) > 1:
        # Popping frees each array as it is copied, so the posterior is never held twice.
        names = list(pieces[0])
        pieces[:] = [{name: np.concatenate([p.pop(name) for p in pieces]) for name in names}]
    return pieces[0] if pieces else {}
