"""What the sampler reads, the state that it moves, and what is kept of that state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from pycmi._kernels.cmi.sweep import Sampler
from pycmi.mixture import Arrays
from pycmi.models.arrays import Layout, check_layout, check_values
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.basis.variables import Singles
from pycmi.models.cmi.collection import Collection
from pycmi.models.cmi.distributions.gaps import Gaps
from pycmi.models.cmi.prior import CMIPrior
from pycmi.models.cmi.responses import Part
from pycmi.models.cmi.shared import KEPT, record_shared, start_shared
from pycmi.models.cmi.switches import EXPERT, MEAN, Plan, Switch, SwitchTable, tabulate

BLOCK = 20_000
EARLIER_SWEEPS = 20  # in which no switch is taken to have been on
WARM_ROWS, WARM_SWEEPS, THINNING = 30_000, 100, 8
BY_ROW = ("chosen", "labels", "latent")
TUNING_ROUNDS, TUNING_SWEEPS, LEAST_CURVATURE = 3, 8, 0.003


@dataclass(frozen=True, eq=False)
class Regression:
    """The arrays that cython_ext/cmi/state.pxd describes, apart from a chain's state."""

    columns: Singles
    gap_rows: Positions
    completions: Singles
    parts: Sequence[Part]
    first_part: Positions
    switches: SwitchTable
    prior: dict[str, float]
    curvature: Sequence[Floats | None]  # for each part
    collection: Collection | None = None  # if rows share effects or stand for several
    contexts: int = 0  # the last columns, which belong to the shared effects

    @property
    def linked(self) -> bool:
        return self.collection is not None and self.collection.linked

    def start(self, rng: np.random.Generator, share_on: float = 0.5) -> Arrays:
        """Start with a random share of the terms that the search chose, and no idea of the rest."""
        table, parts = self.switches, self.parts
        experts, rows = max(part.experts for part in parts), self.columns.shape[1]
        chosen = (table.start > 0) & (rng.random(len(table.start)) < share_on)
        shares, latent = np.zeros((len(parts), experts)), np.zeros((len(parts), rows))
        for p, part in enumerate(parts):
            shares[p, : part.experts] = rng.dirichlet(1 + 30 * 0.2 ** np.arange(part.experts))
            latent[p, : len(part.weight)] = part.middle
        return {
            "on": (chosen | np.isinf(table.log_odds)).astype(np.uint8),
            "variance": np.where(table.start > 0, table.start, table.slab_scale[0] ** 2),
            "history": np.r_[np.zeros(len(table.start)), EARLIER_SWEEPS],
            "chosen": rng.integers(
                self.completions.shape[1], size=len(self.gap_rows), dtype=np.uint8
            ),
            "coefficients": np.zeros((len(parts), EXPERT + experts, len(self.columns))),
            "slopes": np.ones((len(parts), max(len(part.knots) - 1 for part in parts))),
            "noise": np.ones(len(parts)),
            "shares": shares,
            "precisions": np.tile(1 / (1.0 + np.arange(experts)) ** 2, (len(parts), 1)),
            "labels": np.zeros((len(parts), rows), np.int8),
            "latent": latent,
        } | (start_shared(len(parts), rows, rng) if self.linked else {})

    def warm_start(self, rng: np.random.Generator) -> Arrays:
        """On a tall table, first run the chain on a fraction of the rows, as that is cheap."""
        state, rows = self.start(rng), self.columns.shape[1]
        if rows > WARM_ROWS and self.collection is None:
            fewer = self._thinned()
            early = fewer.warm_start(rng)
            fewer.sampler(early, rng).advance(
                WARM_SWEEPS // (1 if rows <= THINNING * WARM_ROWS else 4)
            )
            state |= {name: early[name] for name in state if name not in BY_ROW}
        return state

    def _thinned(self) -> "Regression":
        some = slice(None, None, THINNING)
        return replace(
            self,
            columns=self.columns[:, some].copy(),
            gap_rows=self.gap_rows[:0],
            completions=self.completions[:0],
            parts=[part.within(np.arange(len(part.weight))[some]) for part in self.parts],
            curvature=[None if c is None else c[some].copy() for c in self.curvature],
        )

    def sampler(self, state: Arrays, rng: np.random.Generator) -> Sampler:
        """Check what the kernels index by, as the state may come from a checkpoint."""
        check_layout(state, self._layout)
        check_values(state, positive=("variance", "slopes", "noise", "precisions"))
        if not state["on"][np.isinf(self.switches.log_odds)].all():
            raise ValueError("the mixture's intercepts hold impossible values")
        experts = np.array([[part.experts] for part in self.parts])
        limits = {"labels": experts, "chosen": self.completions.shape[1], "on": 2}
        for name, limit in limits.items():
            if np.any((state[name] < 0) | (state[name] >= limit)):
                raise ValueError(f"the mixture's {name} hold impossible values")
        return Sampler(self, state, rng)

    @cached_property
    def _layout(self) -> Layout:
        state = self.start(np.random.default_rng(0))
        return {name: (array.dtype.type, array.shape) for name, array in state.items()}

    def record(self, state: Arrays) -> Arrays:
        """Copy one draw out of a state, for ``posterior``."""
        shared: Arrays = {}
        if self.collection is not None and self.linked:
            contexts = self.columns[len(self.columns) - self.contexts :]
            state, shared = record_shared(state, self.collection, self.parts, contexts)
        places = np.flatnonzero(state["coefficients"])
        held = np.zeros(state["shares"].shape, dtype=bool)
        for p, part in enumerate(self.parts):
            labels = state["labels"][p] if part.experts > 1 else None
            held[p, : part.experts] = labels is None or np.bincount(
                labels, part.weight, part.experts
            )
        draw = {
            name: state[name].copy() for name in ("slopes", "shares", "precisions", "chosen")
        } | shared
        return draw | {"places": places, "values": state["coefficients"].take(places), "held": held}

    def posterior(self, draws: Sequence[Arrays]) -> Arrays:
        """Join recorded draws. An expert without rows holds only a draw from the prior."""
        slopes, shares, precisions, chosen, held = (
            np.array([draw[name] for draw in draws])
            for name in ("slopes", "shares", "precisions", "chosen", "held")
        )
        places, values = (np.concatenate([d[name] for d in draws]) for name in ("places", "values"))
        draw_of = np.repeat(np.arange(len(draws)), [len(draw["places"]) for draw in draws])
        shape = len(self.parts), EXPERT + shares.shape[2], len(self.columns)
        part, channel, column = np.unravel_index(places, shape)
        kept = (channel < EXPERT) | held[draw_of, part, np.maximum(channel - EXPERT, 0)]
        shares *= held
        return {
            "counts": np.bincount(draw_of[kept], minlength=len(draws)).astype(np.intc),
            "entries": np.column_stack([part, channel, column])[kept].astype(np.intc),
            "values": values[kept],
            "slopes": slopes,
            "shares": shares / shares.sum(axis=2, keepdims=True),
            "precisions": precisions,
            "chosen": chosen,
            "occupied": held.sum(axis=2).max(axis=1).astype(np.intc),
        } | {name: np.array([draw[name] for draw in draws]) for name in KEPT if self.linked}


def list_terms(plans: Sequence[Plan]) -> tuple[Term, ...]:
    return tuple(dict.fromkeys(switch.term for plan in plans for switch in plan.switches))


def build_regression(
    inputs: Floats,
    gaps: Gaps | None,
    parts: Sequence[Sequence[Part]],
    plans: Sequence[Plan],
    prior: CMIPrior,
    collection: Collection,
    contexts: Sequence[Switch] = (),
) -> Regression:
    """The parts and plans are given for each response. Each also gets the contexts."""
    terms = (*list_terms(plans), *(switch.term for switch in contexts))
    if contexts:
        inputs = np.vstack([inputs, np.arange(inputs.shape[1])])
        plans = [plan._replace(switches=[*plan.switches, *contexts]) for plan in plans]
    starts = np.cumsum([0, *(term.width for term in terms)])
    columns = np.empty((starts[-1], inputs.shape[1]), np.float32)
    _fill_design(columns, inputs, terms)
    gap_rows = gaps.rows if gaps else np.empty(0, np.intp)
    completions = np.empty(
        (len(gap_rows), gaps.values.shape[1] if gaps else 1, starts[-1]), np.float32
    )
    if gaps and len(gap_rows):
        for choice in range(completions.shape[1]):
            _fill_design(completions[:, choice].T, gaps.complete(inputs, gap_rows, choice), terms)
    regression = Regression(
        columns=columns,
        gap_rows=gap_rows,
        completions=completions,
        parts=[part for response in parts for part in response],
        first_part=np.cumsum([0, *map(len, parts)]),
        switches=tabulate(plans, dict(zip(terms, starts.tolist(), strict=False))),
        prior={
            "spread_scale": prior.variance_slab_scale,
            "share_shape": prior.expert_concentration,
            "slope_shape": prior.transform_shape,
        },
        curvature=[None for response in parts for _ in response],
        collection=collection if collection.linked or collection.tallied else None,
        contexts=len(contexts),
    )
    return _with_curvature(regression)


def _with_curvature(regression: Regression) -> Regression:
    """Average the yes-or-no parts' curvature over stretches of a short chain, in turn."""
    if regression.linked or not any(part.binary for part in regression.parts):
        return regression
    rng = np.random.default_rng(0)
    state = regression.start(rng, share_on=1)
    Sampler(regression, state, rng).advance(TUNING_SWEEPS)
    for _ in range(TUNING_ROUNDS):
        sampler = Sampler(regression, state, rng)
        sums = [np.zeros(len(part.weight)) if part.binary else None for part in regression.parts]
        for _ in range(TUNING_SWEEPS):
            sampler.advance(1)
            for part, total, values in zip(
                regression.parts, sums, state["coefficients"], strict=True
            ):
                if total is not None:
                    used = np.flatnonzero(values[MEAN])
                    means = values[MEAN, used] @ regression.columns[used, : len(total)]
                    total += part.weight * _curvature(means, part.lower == 0) / TUNING_SWEEPS
        regression = replace(regression, curvature=sums)
    return regression


def _curvature(means: Floats, yes: NDArray[np.bool_]) -> Floats:
    """Minus the second derivative of log Phi(+-mean), and a little for where it vanishes."""
    z = np.where(yes, means, -means)
    slope = np.sqrt(2 / np.pi) / erfcx(-np.minimum(z, 20) / np.sqrt(2))
    return np.asarray(slope * (slope + z) + LEAST_CURVATURE)


def _fill_design(out: Singles, inputs: Floats, terms: Sequence[Term]) -> None:
    for start in range(0, inputs.shape[1], BLOCK):
        block = inputs[:, start : start + BLOCK]
        out[:, start : start + BLOCK] = Rows(block, block.shape[1:]).design(terms)
