"""The paper's mixture: its state, its stored draws, and the calls into its kernels."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pycmi._kernels.kunihama_dunson.information import BLOCK, Functional
from pycmi._kernels.kunihama_dunson.state import posterior_layout, state_layout
from pycmi._kernels.kunihama_dunson.sweep import Sampler
from pycmi.mixture import Arrays, Mixture
from pycmi.models.arrays import Layout, check_layout, check_values
from pycmi.models.kunihama_dunson.encoding import Encoded
from pycmi.models.kunihama_dunson.prior import KunihamaDunsonPrior

_POSITIVE = {"variances", "slab_variances", "noise_variances", "concentration", "sds", "noise_sds"}


class PaperMixture(Mixture):
    """A truncated Dirichlet process mixture of independent predictors and a sparse regression.

    The kernels index without checks, so every array that reaches them is checked here.
    """

    name = "KunihamaDunson 1"

    def __init__(self, data: Encoded, components: int, prior: KunihamaDunsonPrior) -> None:
        self.data, self.components, self.prior = data, components, prior
        self.rows, self.predictors = len(data.response), len(data.kinds)
        self._state_layout = state_layout(components, self.predictors)

    def start(self, rng: np.random.Generator) -> Arrays:
        """Centre every component on a random row, with no predictor in its regression."""
        data, prior = self.data, self.prior
        state: Arrays = {name: np.ones(shape) for name, (_, shape) in self._state_layout.items()}
        centres = rng.choice(self.rows, self.components, replace=self.components > self.rows)
        state["means"][:] = data.latent_predictors(centres)
        state["log_weights"][:] = -math.log(self.components)
        state["coefficients"][:] = 0
        state["coefficients"][:, 0] = data.response_mean
        state["noise_variances"][:] = data.response_variance
        state["inclusion_log_odds"][:] = math.log(prior.exclusion_b / prior.exclusion_a)
        return state

    def advance(self, state: Arrays, rng: np.random.Generator, sweeps: int, threads: int) -> None:
        self._sampler(state, rng, threads).advance(sweeps)

    def sample(
        self, state: Arrays, rng: np.random.Generator, draws: int, thin: int, threads: int
    ) -> Arrays:
        layout = self._posterior_layout(draws)
        posterior: Arrays = {name: np.empty(shape, kind) for name, (kind, shape) in layout.items()}
        self._sampler(state, rng, threads).sample(posterior, thin)
        return posterior

    def leave_one_out(self, posterior: Arrays, draws: range, key: int) -> NDArray[np.float64]:
        return self._functional(posterior, draws).leave_one_out(draws.start, draws.stop)

    def information(
        self, posterior: Arrays, draws: range, key: int, x: Sequence[int], given: Sequence[int]
    ) -> NDArray[np.float64]:
        if len({*x, *given} & {*range(self.predictors)}) != len(x) + len(given):
            raise ValueError("x and given must be distinct positions of predictors")
        groups = np.array(x, np.intp), np.array(given, np.intp)
        return self._functional(posterior, draws).information(draws.start, draws.stop, *groups)

    def saturated(self, posterior: Arrays) -> NDArray[np.bool_]:
        return posterior["occupied"] >= self.components

    def check(self, posterior: Arrays) -> None:
        check_layout(posterior, self._posterior_layout(np.size(posterior.get("occupied", ()))))
        check_values(posterior, _POSITIVE)

    def memory(self, draws: int) -> int:
        layout = self._posterior_layout(draws).values()
        kept = sum(np.dtype(kind).itemsize * math.prod(shape) for kind, shape in layout)
        table = self.rows * (3 * self.predictors // 2 + 6) + len(self.data.cells) * self.components
        blocks = 6 * min(self.rows, BLOCK) * self.components
        return kept + 8 * (table + blocks + 12 * self.components * (self.predictors + 100))

    def _sampler(self, state: Arrays, rng: np.random.Generator, threads: int) -> Sampler:
        check_layout(state, self._state_layout)
        check_values(state, _POSITIVE)
        return Sampler(self.data, self.prior, state, rng, threads)

    def _functional(self, posterior: Arrays, draws: range) -> Functional:
        stored = len(posterior["occupied"])
        check_layout(posterior, self._posterior_layout(stored))
        if not (draws.step == 1 and 0 <= draws.start <= draws.stop <= stored):
            raise ValueError(f"the posterior has no draws {draws}")
        return Functional(self.data, posterior)

    def _posterior_layout(self, draws: int) -> Layout:
        return posterior_layout(draws, self.components, self.predictors)
