"""What a model must compute, so that fitting and every query are written once."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


class Mixture(ABC):
    """A joint density of one table's columns, with its sampler. It knows no names.

    A chain's *state* and its *posterior* are plain numeric arrays, and the mixture pickles, so
    all can be sent to other machines. No result depends on ``threads``, or on how the work is cut
    into calls. Methods may run in several threads at once, on different states.
    """

    name: ClassVar[str]
    """What a saved file calls this mixture. One that reads its draws otherwise needs a new name."""

    grain = 1
    """Ranges of draws start and stop at multiples of this, or at the ends of their chain."""

    @property
    def allowance(self) -> float:
        """The factor by which the prior divides the odds of exactly no information."""
        return 1.0

    def decisions(self) -> Arrays:
        """Return the choices made in encoding the table, for ``Model._rebuild_mixture``."""
        return {}

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Arrays:
        """Return a dispersed starting state."""

    @abstractmethod
    def advance(self, state: Arrays, rng: np.random.Generator, sweeps: int, threads: int) -> None:
        """Run the sampler in place, keeping nothing."""

    @abstractmethod
    def sample(
        self, state: Arrays, rng: np.random.Generator, draws: int, thin: int, threads: int
    ) -> Arrays:
        """Run ``draws * thin`` sweeps in place, and return the posterior of every ``thin``-th.

        Successive posteriors join along the first axis of each array, whose lengths may differ.
        ``"occupied"`` counts the components that hold rows, for each draw.
        """

    @abstractmethod
    def leave_one_out(self, posterior: Arrays, draws: range, key: int) -> NDArray[np.float64]:
        """Return I(Y; Xj | the other X) for some consecutive draws, as (draws, predictors).

        Any random numbers follow from ``key`` and the draw's number alone.
        """

    @abstractmethod
    def information(
        self, posterior: Arrays, draws: range, key: int, x: Sequence[int], given: Sequence[int]
    ) -> NDArray[np.float64]:
        """Return I(Y; x | given) for some consecutive draws; x and given are disjoint positions."""

    def rough_bound(self, posterior: Arrays, x: Sequence[int]) -> float:
        """Return, at next to no cost, more information than x is likely to add to anything."""
        return np.inf

    @abstractmethod
    def saturated(self, posterior: Arrays) -> NDArray[np.bool_]:
        """Say for each draw whether the mixture could have used more components than it has."""

    def out_of_terms(self, posterior: Arrays) -> NDArray[np.bool_]:
        """Say for each draw whether a regression had about as many terms as it may."""
        return np.zeros(len(posterior["occupied"]), dtype=bool)

    @abstractmethod
    def check(self, posterior: Arrays) -> None:
        """Raise ValueError unless the kernels can safely read a posterior that came from a file."""

    @abstractmethod
    def memory(self, draws: int) -> int:
        """Estimate the bytes that one chain needs to run and to keep this many draws."""

    def shared_memory(self) -> int:
        """Estimate the bytes that all the chains of one process need together."""
        return 0
