"""The default model's regression in plain NumPy: its prior, and data drawn from it.

Nothing here calls a kernel. A state is the sampler's, with a first axis for many chains.
"""

from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from pycmi.models.cmi.basis.terms import MOST_SOURCES
from pycmi.models.cmi.collection import Collection
from pycmi.models.cmi.regression import Regression
from pycmi.models.cmi.responses import Part
from pycmi.models.cmi.switches import EXPERT, MEAN, SPREAD, SwitchTable
from tests.reference import shared

MAIN_SHAPE, SPREAD_LIMIT = 4, 3


class Switch(NamedTuple):
    first: int
    channel: int = MEAN
    sources: tuple = ()
    log_odds: float = 0.0
    width: int = 1
    birth_rate: float = 1.0
    death_rate: float = 1.0


class Seen(NamedTuple):
    """How a part is seen: exactly, unless u falls in one of the intervals."""

    weight: np.ndarray
    knots: tuple
    intervals: tuple = ()
    experts: int = 1
    curvature: np.ndarray | None = None


class Response(NamedTuple):
    parts: list
    switches: list
    entry: float = 0.0
    slab_scale: float = 0.5
    slab_freedom: float = 1.0


@dataclass(frozen=True)
class Model:
    columns: np.ndarray  # (width, rows)
    responses: list
    gaps: dict = field(default_factory=dict)  # for a row, its (choices, width) completions
    spread_scale: float = 0.6
    share_shape: float = 1.5
    slope_shape: float = 3.0
    collection: Collection | None = None  # for rows in groups or in time

    @property
    def parts(self):
        return [part for response in self.responses for part in response.parts]

    def numbered(self):
        """Yield each response, with the numbers of its parts and of its switches."""
        parts = switches = range(0)
        for response in self.responses:
            parts = range(parts.stop, parts.stop + len(response.parts))
            switches = range(switches.stop, switches.stop + len(response.switches))
            yield response, parts, switches

    @property
    def completions(self):
        return np.float32([*self.gaps.values()] or np.empty((0, 1, len(self.columns))))

    def table(self):
        switches = [
            switch._replace(
                sources=(*switch.sources, *[-1] * MOST_SOURCES)[:MOST_SOURCES],
            )
            for response in self.responses
            for switch in response.switches
        ]
        reals = ("log_odds", "birth_rate", "death_rate")
        return SwitchTable(
            first_switch=np.cumsum([0, *(len(r.switches) for r in self.responses)], dtype=np.intc),
            start=np.zeros(len(switches)),
            **{
                name: np.array([getattr(r, name) for r in self.responses], float)
                for name in ("entry", "slab_scale", "slab_freedom")
            },
            **{
                name: np.array(values, float if name in reals else np.intc)
                for name, values in zip(Switch._fields, zip(*switches, strict=True), strict=True)
            },
        )

    def regressions(self, data):
        """Yield what the sampler reads, for each chain's data."""
        common = {
            "collection": self.collection,
            "columns": np.ascontiguousarray(self.columns, np.float32),
            "gap_rows": np.array([*self.gaps], np.intp),
            "completions": self.completions,
            "first_part": np.cumsum([0, *(len(r.parts) for r in self.responses)]),
            "switches": self.table(),
            "prior": {n: getattr(self, n) for n in ("spread_scale", "share_shape", "slope_shape")},
            "curvature": [part.curvature for part in self.parts],
        }
        seen = [(part, np.array(part.knots, float)) for part in self.parts]
        for chain in range(len(data[0][0])):
            parts = [
                Part(part.weight, lower[chain], upper[chain], knots, part.experts)
                for (part, knots), (lower, upper) in zip(seen, data, strict=True)
            ]
            yield Regression(parts=parts, **common)


def draw_switches(response, chains, rng):
    """P(on) is proportional to each switch's odds, times the entry odds of each predictor used."""
    odds = np.array([switch.log_odds for switch in response.switches])
    settings = np.array([*product(*[(1,) if np.isinf(o) else (0, 1) for o in odds])])
    used = [
        len(
            {
                j
                for switch, on in zip(response.switches, s, strict=True)
                for j in switch.sources * on
            }
        )
        for s in settings.tolist()
    ]
    chances = np.exp(settings @ np.where(np.isinf(odds), 0, odds) + response.entry * np.array(used))
    return rng.choice(settings, chains, p=chances / chances.sum())


def draw_prior(model, chains, rng):
    (width, rows), parts = model.columns.shape, model.parts
    experts, segments = max(p.experts for p in parts), max(len(p.knots) - 1 for p in parts)
    on = np.hstack([draw_switches(response, chains, rng) for response in model.responses])
    noise = rng.exponential(size=(chains, len(parts)))
    slopes = rng.gamma(model.slope_shape, 1 / model.slope_shape, (chains, len(parts), segments))
    state = {
        "on": np.ascontiguousarray(on, np.uint8),
        "variance": np.ones(on.shape),
        "chosen": rng.integers(
            model.completions.shape[1], size=(chains, len(model.gaps)), dtype="u1"
        ),
        "coefficients": np.zeros((chains, len(parts), EXPERT + experts, width)),
        "slopes": slopes / noise[..., None],
        "noise": noise,
        "shares": np.zeros((chains, len(parts), experts)),
        "precisions": rng.exponential(size=(chains, len(parts), experts)),
        "labels": np.zeros((chains, len(parts), rows), np.int8),
        "latent": np.zeros((chains, len(parts), rows)),
    }
    state["precisions"][..., 0] = 1
    for p, part in enumerate(parts):
        shares = rng.dirichlet([MAIN_SHAPE, *[model.share_shape] * (part.experts - 1)], chains)
        state["shares"][:, p, : part.experts] = shares
        above = rng.random((chains, rows, 1)) > shares.cumsum(axis=1)[:, None, :-1]
        state["labels"][:, p] = above.sum(axis=2)
    for response, own_parts, numbers in model.numbered():
        nu = response.slab_freedom
        for s, switch in zip(numbers, response.switches, strict=True):
            state["variance"][:, s] = nu * response.slab_scale**2 / rng.chisquare(nu, chains)
            spread = switch.channel == SPREAD
            sd = on[:, s] * (model.spread_scale if spread else np.sqrt(state["variance"][:, s]))
            for p in own_parts:
                values = coefficients_of(state, p, switch)
                values[:] = sd[:, None] * rng.normal(size=values.shape)
    if model.collection:
        state |= shared.draw_prior(model.collection, chains, len(parts), rng)
    return state


def coefficients_of(state, p, switch):
    return state["coefficients"][:, p, switch.channel, switch.first : switch.first + switch.width]


def completed(model, state):
    """Return each chain's (width, rows) design."""
    design = np.tile(np.float32(model.columns), (len(state["on"]), 1, 1))
    for gap, row in enumerate(model.gaps):
        design[:, :, row] = model.completions[gap, state["chosen"][:, gap]]
    return design.astype(float)


def moments(state, p, design):
    """Return the mean and the precision of T(u) in every row of a part, given its expert."""
    coefficients, labels = state["coefficients"][:, p], state["labels"][:, p].astype(int)
    channels = coefficients @ design
    own = np.take_along_axis(channels, EXPERT + labels[:, None], axis=1)[:, 0]
    spread = (coefficients[:, SPREAD, None] @ design.clip(-SPREAD_LIMIT, SPREAD_LIMIT))[:, 0]
    precisions = np.take_along_axis(state["precisions"][:, p], labels, axis=1)
    if "effect" in state:
        own, precisions = own + state["effect"][:, p], precisions / state["white"][:, p, None]
    return channels[:, MEAN] + own, precisions * np.exp(spread)


def ramps(knots, u):
    """The pieces whose sum, with the slopes as weights, is piecewise linear and 0 at 0."""
    return np.clip(u[..., None], knots[..., :-1], knots[..., 1:]) - np.clip(
        0, knots[..., :-1], knots[..., 1:]
    )


def transform(knots, slopes, u):
    """Return T(u), for (chains, segments) slopes and (chains, rows) u."""
    return (ramps(np.array(knots, float), u) * slopes[:, None, : len(knots) - 1]).sum(axis=2)


def untransform(knots, slopes, targets):
    """The inverse has the reciprocal slopes, between the images of the knots."""
    images = transform(knots, slopes, np.array([knots], float))
    return (ramps(images[:, None], targets) / slopes[:, None, : len(knots) - 1]).sum(axis=2)


def draw_data(model, state, rng):
    """Draw the latent values into the state, and return each part's bounds on them."""
    design, data = completed(model, state), []
    for p, part in enumerate(model.parts):
        mean, precision = moments(state, p, design)
        targets = mean + rng.normal(size=mean.shape) / np.sqrt(precision)
        state["latent"][:, p] = untransform(part.knots, state["slopes"][:, p], targets)
        u = state["latent"][:, p, : len(part.weight)]
        lower, upper = u.copy(), u.copy()
        for low, high in part.intervals:
            inside = (low < u) & (u < high)
            lower[inside], upper[inside] = low, high
        lower[:, part.weight == 0], upper[:, part.weight == 0] = -np.inf, np.inf
        data.append((lower, upper))
    return data
