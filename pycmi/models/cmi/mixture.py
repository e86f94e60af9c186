"""The default model's density and sampler, on one table."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pycmi._kernels.cmi.sweep import CONSTANTS
from pycmi.data.determination import Determination
from pycmi.data.table import Table
from pycmi.mixture import Arrays, Mixture
from pycmi.models.cmi import pilot, stored
from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import Term
from pycmi.models.cmi.contexts import context_switches
from pycmi.models.cmi.distributions.gaps import Gaps, draw_completions
from pycmi.models.cmi.encoding import encode
from pycmi.models.cmi.information import GRAIN, Information
from pycmi.models.cmi.predictors import Predictors
from pycmi.models.cmi.prior import CMIPrior
from pycmi.models.cmi.regression import Regression, build_regression, list_terms
from pycmi.models.cmi.search.greedy import MOST_COLUMNS
from pycmi.models.cmi.switches import Plan

# With every expert holding this much of an equal share, the data might support more of them.
CROWDED = 0.5
TRACE_BYTES = 4_000_000


class RegressionMixture(Mixture):
    """A sparse mixture of regressions for the response, beside the predictors' conditionals."""

    name = "CMI 2"
    grain = GRAIN
    unmeasured: Sequence[int] = ()  # predictors whose own information nobody will read

    def __init__(
        self,
        predictors: Predictors,
        gaps: Gaps,
        terms: Sequence[Term],
        determination: Determination,
        prior: CMIPrior,
        plans: Sequence[Plan] = (),
    ) -> None:
        """Without ``plans`` it can read draws, but not make them."""
        self.predictors, self.data, self.gaps, self.terms = predictors, predictors.data, gaps, terms
        # A conditional blurs an exact relation, and would leave information where none can be.
        self.determination, self.prior, self.plans = determination, prior, plans

    @classmethod
    def of(cls, table: Table, components: int, prior: CMIPrior) -> "RegressionMixture":
        data = encode(table, min(components, CONSTANTS["MOST_EXPERTS"]))
        predictors, missing = Predictors(data), data.missing[: data.predictors]
        gaps = draw_completions(
            data.inputs, missing, predictors.timeless.conditional, np.random.default_rng(1)
        )
        completions = len(gaps.rows) * gaps.values.shape[1]
        plans = [
            pilot.choose_plan(predictors, k, completions, prior) for k in range(len(data.responses))
        ]
        return cls(predictors, gaps, list_terms(plans), table.determination, prior, plans)

    @classmethod
    def rebuild(cls, table: Table, decisions: Arrays, prior: CMIPrior) -> "RegressionMixture":
        data, gaps, terms = stored.from_arrays(decisions, table)
        return cls(Predictors(data), gaps, terms, table.determination, prior)

    def decisions(self) -> Arrays:
        return stored.to_arrays(self.data, self.gaps, self.terms)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "regression"}

    @cached_property
    def regression(self) -> Regression:
        parts = [response.parts for response in self.data.responses]
        inputs, collection = self.data.inputs, self.data.collection
        contexts = context_switches(self.data)
        return build_regression(
            inputs, self.gaps, parts, self.plans, self.prior, collection, contexts
        )

    @property
    def allowance(self) -> float:
        return pilot.GENEROSITY * pilot.allowance(len(self.data.answered))

    def start(self, rng: np.random.Generator) -> Arrays:
        return self.regression.warm_start(rng)

    def advance(self, state: Arrays, rng: np.random.Generator, sweeps: int, threads: int) -> None:
        self.regression.sampler(state, rng).advance(sweeps)

    def sample(
        self, state: Arrays, rng: np.random.Generator, draws: int, thin: int, threads: int
    ) -> Arrays:
        sampler = self.regression.sampler(state, rng)
        kept: list[Arrays] = []
        # In batches, as chains that came back for the GIL at each draw would wait for one another.
        batch = max(TRACE_BYTES // sum(array.nbytes for array in state.values()), 1)
        for done in range(0, draws, batch):
            stacks = sampler.trace(min(batch, draws - done), thin)
            states = (
                dict(zip(stacks, each, strict=True)) for each in zip(*stacks.values(), strict=True)
            )
            kept += map(self.regression.record, states)
        return self.regression.posterior(kept)

    def reader(self, posterior: Arrays, key: int) -> Information:
        return Information(self.predictors, self.gaps, self.terms, posterior, key)

    def leave_one_out(self, posterior: Arrays, draws: range, key: int) -> Floats:
        out = np.zeros((len(draws), self.data.predictors))
        idle = {*self.determination.determined, *self.unmeasured}
        free = [j for j in range(out.shape[1]) if j not in idle]
        out[:, free] = self.reader(posterior, key).leave_one_out(draws, free)
        return out

    def information(
        self, posterior: Arrays, draws: range, key: int, x: Sequence[int], given: Sequence[int]
    ) -> Floats:
        known = self.determination.closure(given)
        added = self.determination.closure([*x, *given]) - known
        if not added:
            return np.zeros(len(draws))
        return self.reader(posterior, key).conditional(draws, sorted(added), sorted(known))

    def rough_bound(self, posterior: Arrays, x: Sequence[int]) -> float:
        return self.reader(posterior, 0).rough_bound(x)

    def saturated(self, posterior: Arrays) -> NDArray[np.bool_]:
        shares = posterior["shares"]
        crowded = shares.min(axis=2).max(axis=1) > CROWDED / shares.shape[2]
        return np.asarray(crowded & any(part.mixed for part in self.data.parts))

    def out_of_terms(self, posterior: Arrays) -> NDArray[np.bool_]:
        return np.asarray(posterior["counts"] > MOST_COLUMNS * len(self.data.parts))

    def check(self, posterior: Arrays) -> None:
        stored.check_posterior(posterior, self.data, self.gaps, self.terms)

    def memory(self, draws: int) -> int:
        chosen = sum(s.term.width for plan in self.plans for s in plan.switches if s.start)
        entries = draws * (chosen + 20) * len(self.data.parts)
        layout = stored.posterior_layout(self.data, self.gaps, draws, entries)
        kept = sum(np.dtype(kind).itemsize * math.prod(shape) for kind, shape in layout.values())
        return int(
            kept + sum(8 * (part.experts + 6) * len(part.weight) for part in self.data.parts)
        )

    def shared_memory(self) -> int:
        rows = len(self.data.order) + len(self.gaps.rows) * self.gaps.values.shape[1]
        return 4 * int(rows) * sum(term.width for term in self.terms)
