"""The default model's density and sampler, on one table."""

import math
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from pycmi._kernels.cmi_sampler import Sampler
from pycmi.data.determination import Determination
from pycmi.mixture import Arrays, Mixture
from pycmi.models.cmi import information, layout
from pycmi.models.cmi.encoding import Encoded, Floats, Integers
from pycmi.models.cmi.posterior import BATCH, batches, record
from pycmi.models.cmi.prior import CMIPrior
from pycmi.models.cmi.soundness import check_posterior, check_state, posterior_layout

INTERCEPT_VARIANCE, OFFSET_VARIANCE = 9.0, 0.5
PROBIT_PRECISION = 2.0
# Components that overlap trade rows. Those that keep them are distinct, and if they also hold
# this many rows for each predictor, the data could support more of them.
DISTINCT_RETENTION, ROWS_PER_PREDICTOR = 0.8, 10


class RegressionMixture(Mixture):
    """A mixture of the predictors, times a sparse mixture of regressions for the response."""

    name = "CMI 1"
    grain = BATCH

    def __init__(
        self,
        data: Encoded,
        components: int,
        prior: CMIPrior,
        determination: Determination | None = None,
    ) -> None:
        self.data, self.components, self.prior = data, components, prior
        # Normal components blur an exact relation, and would leave information where none can be.
        self.determination = determination or Determination()

    def start(self, rng: np.random.Generator) -> Arrays:
        data, components = self.data, self.components
        scored, levels = data.scores.shape[1], len(data.level_prior)
        freedom = 2.0 * scored + 11
        unordered = np.repeat(data.unordered, np.diff(data.first_level))
        heads, terms = self._start_regressions(rng)
        gap_rows = np.repeat(data.gap_rows, np.diff(data.first_gap))
        return {
            "sweeps": np.zeros(1, np.int64),
            "kept": np.zeros(1, np.int64),
            "labels": self._start_labels(rng),
            "retention": np.zeros(1),
            "log_weights": np.zeros(components),
            "log_shares": np.zeros((components, levels)),
            "effects": np.zeros((components, levels, scored)),
            "roots": np.tile(np.eye(scored), (components, 1, 1)),
            "shrinkage": np.ones(data.codes.shape[1]),
            "freedom": np.array([freedom]),
            "scale": freedom * np.eye(scored),
            "level_values": np.where(unordered, rng.standard_normal(levels), data.level_values),
            "imputed": data.inputs[data.gap_variables, gap_rows],
            "heads": heads,
            "terms": terms,
        }

    def _start_labels(self, rng: np.random.Generator) -> Integers:
        """Give each row to the nearest of some rows chosen at random, one for each component."""
        scores, codes = self.data.scores, self.data.codes
        centres = rng.choice(len(scores), min(self.components, len(scores)), replace=False)
        distances = [
            scores[i] @ scores[i] - 2 * (scores @ scores[i]) + 4 * (codes != codes[i]).sum(axis=1)
            for i in centres
        ]
        return np.asarray(np.argmin(distances, axis=0), np.intc)

    def _start_regressions(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        count, room = len(self.data.lower), layout.MAX_MEAN_TERMS + layout.MAX_VARIANCE_TERMS
        heads = np.ones((count, layout.HEAD_FIELDS))
        heads[:, [layout.MEAN_TERMS, layout.VARIANCE_TERMS]] = layout.INTERCEPTS, 0
        heads[:, layout.WEIGHTS] = rng.dirichlet(np.full(layout.EXPERTS, 0.5), count)
        heads[self.data.binary, layout.WEIGHTS] = np.arange(layout.EXPERTS) == 0
        heads[self.data.binary, layout.PRECISION] = PROBIT_PRECISION
        terms = np.zeros((count, room, layout.TERM_FIELDS))
        terms[:, : layout.INTERCEPTS, layout.EXPERT] = range(layout.EVERY_EXPERT, layout.EXPERTS)
        terms[:, 0, layout.SLAB] = INTERCEPT_VARIANCE
        terms[:, 1 : layout.INTERCEPTS, layout.SLAB] = OFFSET_VARIANCE
        return heads, terms

    def advance(self, state: Arrays, rng: np.random.Generator, sweeps: int, threads: int) -> None:
        self._sampler(state, rng, threads).advance(sweeps)

    def sample(
        self, state: Arrays, rng: np.random.Generator, draws: int, thin: int, threads: int
    ) -> Arrays:
        sampler = self._sampler(state, rng, threads)
        kept = []
        for _ in range(draws):
            sampler.advance(thin)
            kept.append(record(state))
        return {name: np.concatenate([draw[name] for draw in kept]) for name in kept[0]}

    def _sampler(self, state: Arrays, rng: np.random.Generator, threads: int) -> Sampler:
        check_state(state, self.data, self.components)
        return Sampler(self.data, asdict(self.prior), state, rng, threads)

    def leave_one_out(self, posterior: Arrays, draws: range, key: int) -> Floats:
        data = self.data
        out = np.zeros((len(draws), len(data.variable_of)))
        free = np.setdiff1d(np.arange(out.shape[1]), self.determination.determined)
        out[:, free] = np.concatenate(
            [
                information.leave_one_out(data, batch, key, data.variable_of[free])
                for batch in batches(posterior, data, draws)
            ]
        )
        return out

    def information(
        self, posterior: Arrays, draws: range, key: int, x: Sequence[int], given: Sequence[int]
    ) -> Floats:
        data, known = self.data, self.determination.closure(given)
        added = self.determination.closure([*x, *given]) - known
        if not added:
            return np.zeros(len(draws))
        groups = [np.sort(data.variable_of[list(group)]) for group in (added, known)]
        return np.concatenate(
            [
                information.conditional(data, batch, key, *groups)
                for batch in batches(posterior, data, draws)
            ]
        )

    def saturated(self, posterior: Arrays) -> NDArray[np.bool_]:
        rows, predictors = len(self.data.scores), len(self.data.variable_of)
        crowded = rows >= ROWS_PER_PREDICTOR * predictors * self.components
        distinct = posterior["retention"] > DISTINCT_RETENTION
        return np.asarray(crowded & distinct & (posterior["occupied"] == self.components))

    def out_of_terms(self, posterior: Arrays) -> NDArray[np.bool_]:
        terms = posterior["heads"][..., layout.MEAN_TERMS]
        return np.asarray(terms.max(axis=1) >= layout.MAX_MEAN_TERMS - 1)

    def check(self, posterior: Arrays) -> None:
        check_posterior(posterior, self.data, self.components)

    def memory(self, draws: int) -> int:
        data, room = self.data, layout.MAX_MEAN_TERMS + layout.MAX_VARIANCE_TERMS
        stored = posterior_layout(data, self.components, draws, draws * len(data.lower) * room)
        kept = sum(np.dtype(kind).itemsize * math.prod(shape) for kind, shape in stored.values())
        rows, scored = data.scores.shape
        by_row = room + scored + (2 * len(data.inputs) if len(data.gap_rows) else 0)
        matrices = 4 * self.components * (scored + layout.BLOCK) * scored
        return int(kept + 8 * (rows * by_row + matrices))
