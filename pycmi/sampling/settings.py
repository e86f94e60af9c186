"""The numbers that decide a fit's draws."""

import secrets
from dataclasses import dataclass

import numpy as np

from pycmi.arguments import whole_number


def fresh_seed() -> int:
    """Draw a seed that an R integer, a double and JSON all hold exactly."""
    return secrets.randbelow(2**31 - 1)


@dataclass(frozen=True)
class Settings:
    """The arguments of ``fit`` that decide its draws.

    Attributes
    ----------
    draws, burn, thin, chains, seed : int
        As in ``fit``.
    """

    draws: int
    burn: int
    thin: int
    chains: int
    seed: int

    def __post_init__(self) -> None:
        for name, least in {"draws": 1, "burn": 0, "thin": 1, "chains": 1, "seed": 0}.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))

    @property
    def sweeps(self) -> int:
        """The length of each chain."""
        return self.burn + self.draws * self.thin


def chain_streams(settings: Settings) -> list[np.random.Generator]:
    """Return each chain's random numbers, which do not depend on how many chains there are."""
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    return [np.random.Generator(np.random.PCG64(seed)) for seed in seeds]


def query_keys(settings: Settings) -> list[int]:
    """Return the key under which each chain answers every query."""
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    return [int(seed.spawn(1)[0].generate_state(1, np.uint64)[0]) >> 1 for seed in seeds]
