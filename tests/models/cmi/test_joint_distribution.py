"""Geweke's test of the compiled sampler, against a simulator of the documented model."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy import inf
from scipy.special import ndtr

from pycmi._kernels.cmi.sweep import Sampler
from pycmi.models.cmi.collection import Collection
from pycmi.models.cmi.switches import EXPERT, SPREAD
from tests.reference import cmi, geweke, shared
from tests.reference.cmi import Model, Response, Seen, Switch

# Columns 2 and 3 resemble column 1, for swaps. Column 4 passes the limit of the spread.
COLUMNS = np.array(
    [
        [1, 1, 1, 1, 1, 1, 1, 1],
        [-1.5, -0.9, -0.4, 0.1, 0.5, 0.8, 1.2, 1.9],
        [1.1, 1.3, -0.2, 0.3, -0.9, -0.2, -1.6, -1.2],
        [-0.6, -1.4, 0.3, 0.9, 0.2, 1.5, 0.4, 1.3],
        [0.4, -0.7, 4.5, -0.5, 1.0, -1.1, 0.6, -0.2],
    ]
)
GAPS = {
    0: [[1, -1.5, 1.1, -0.6, 0.4], [1, 1.0, -0.5, 0.2, 5.0], [1, 0.2, 1.8, 1.1, -1.0]],
    6: [[1, 1.2, -1.6, 0.4, 0.6], [1, -2.0, 0.7, -1.0, 0.1], [1, 0.0, 0.1, 2.0, -4.0]],
}
ALL, SOME = np.ones(8), np.array([1.0, 1, 1, 0, 1, 1, 1, 1])
KNOTS, AT_ZERO = (-inf, -0.6, 0.4, inf), (-inf, 0, inf)
TIES, SIDES = ((-inf, -0.9), (-0.3, 0.7), (1.5, inf)), ((-inf, 0), (0, inf))
CENSORED = ((0.2, inf),)
GROUPS, TIMES = np.array([0, 0, 0, 1, 1, 1, 1, 2]), np.array([0, 1, 2.5, 0, 0.3, 1, 4, 2])

MEANS = [
    Switch(0, log_odds=inf),
    Switch(1, sources=(0,), log_odds=0.9, birth_rate=0.4, death_rate=0.9),
    Switch(2, sources=(0, 1), log_odds=1.5, death_rate=0.5),
    Switch(3, sources=(2,), log_odds=0.3, width=2, birth_rate=0.7),
]
SPREADS = [
    Switch(1, SPREAD, (0,), 0.5, birth_rate=0.3, death_rate=0.6),
    Switch(2, SPREAD, (1,), -0.2, birth_rate=0.5, death_rate=0.2),
    Switch(4, SPREAD, (2,), 0.4),
]
EXPERTS = [
    Switch(0, EXPERT + 1, log_odds=inf),
    Switch(1, EXPERT + 1, (0,), birth_rate=0.6),
    Switch(0, EXPERT + 2, log_odds=inf),
]
RIVALS = [
    Switch(0, log_odds=inf),
    Switch(1, SPREAD, (0,), 2.0, birth_rate=0.1, death_rate=0.2),
    Switch(2, SPREAD, (1, 2), 3.5, birth_rate=0.1, death_rate=0.3),
]


def ordered(intervals, experts=1, weight=SOME):
    switches = MEANS + SPREADS + (EXPERTS if experts > 1 else [])
    return Response([Seen(weight, KNOTS, intervals, experts)], switches, entry=-0.8)


def classes(*weights, curved=True):
    curvature = np.linspace(0.2, 0.9, 8)
    parts = [
        Seen(w, AT_ZERO, SIDES, curvature=w * curvature[: len(w)] if curved else None)
        for w in weights
    ]
    return Response(parts, MEANS, entry=-0.6, slab_scale=0.8, slab_freedom=3)


def strong(intervals):
    switches = [Switch(0, log_odds=inf, width=2), Switch(3, EXPERT + 1, log_odds=inf)]
    switches.append(Switch(4, SPREAD, log_odds=2))
    return Response([Seen(ALL, KNOTS, intervals, 2)], switches, slab_scale=1.5, slab_freedom=30)


MODELS = {
    "exact, with experts": Model(COLUMNS, [ordered((), experts=3)]),
    "intervals": Model(COLUMNS, [ordered(TIES)], slope_shape=0.8),
    "yes or no": Model(COLUMNS, [classes(SOME)]),
    "classes": Model(COLUMNS, [classes(ALL, SOME[:6])]),
    "classes by their latent values": Model(COLUMNS, [classes(ALL, SOME[:6], curved=False)]),
    "two responses and gaps": Model(
        COLUMNS, [classes(ALL, SOME[:6]), ordered(TIES, experts=3)], GAPS, share_shape=0.7
    ),
    # In the models above, right moves hide a wrong one. In these, one move does most of the work.
    "similar spreads": Model(
        COLUMNS, [Response([Seen(ALL, KNOTS)], RIVALS, entry=-2)], spread_scale=1.2
    ),
    "a gap in every row": Model(
        COLUMNS, [strong(())], dict.fromkeys(range(8), GAPS[6]), spread_scale=1, share_shape=4
    ),
    "experts behind intervals": Model(COLUMNS, [strong(SIDES)], share_shape=4),
    "groups, censored": Model(
        COLUMNS, [ordered(CENSORED, experts=3)], collection=Collection(ALL, ALL, GROUPS)
    ),
    "a series with gaps": Model(
        COLUMNS, [strong(())], GAPS, collection=Collection(ALL, ALL, time=np.cumsum(TIMES + 0.1))
    ),
    "a panel of classes": Model(
        COLUMNS,
        [classes(ALL, SOME[:6], curved=False)],
        collection=Collection(ALL, ALL, GROUPS, TIMES),
    ),
}


def squashed(values):
    """The slab is Cauchy, so only bounded statistics have a variance."""
    return np.tanh(np.log(values) / 2)


def switch_statistics(state, response, parts, numbers):
    on = {s: state["on"][:, s] * 1.0 for s in numbers}
    switches = dict(zip(numbers, response.switches, strict=True))
    free = [s for s in numbers if switches[s].log_odds < inf]
    yield from ((f"switch {s}", on[s]) for s in free)
    yield from ((f"switches {s}, {t}", on[s] * on[t]) for s, t in combinations(free[:5], 2))
    for s, switch in switches.items():
        values = np.hstack([cmi.coefficients_of(state, p, switch) for p in parts])
        squares = (values**2).mean(axis=1)
        yield f"size {s}", np.tanh(squares)
        if switch.channel != SPREAD:
            yield f"slab {s}", on[s] * squashed(state["variance"][:, s])
            yield f"size given slab {s}", np.tanh(squares / state["variance"][:, s])


def noise_statistics(state, p, part):
    slopes, noise = state["slopes"][:, p, : len(part.knots) - 1], state["noise"][:, p]
    yield "noise", squashed(noise)
    yield "spread of slopes", np.tanh(np.log(slopes).std(axis=1))
    for k, slope in enumerate(slopes.T):
        yield f"slope {k}", squashed(slope)
        yield f"slope {k} given noise", squashed(slope * noise)
    for k in range(1, part.experts):
        held = state["labels"][:, p, part.weight > 0] == k
        yield f"precision {k}", squashed(state["precisions"][:, p, k])
        yield f"share {k}", np.sqrt(state["shares"][:, p, k])
        yield f"rows {k}", held.mean(axis=1)
        yield f"rows {k} given share", (held.mean(axis=1) - state["shares"][:, p, k]) ** 2


def effect_statistics(collection, state, p, part):
    """The effects, divided by a root of their covariance, are independent standard normals."""
    free, rows = state["process"][:, p], np.flatnonzero(part.weight)
    for k in np.flatnonzero([collection.grouped, collection.timed, collection.timed]):
        yield f"process {k}", np.tanh(free[:, k] / 3)
        yield f"size of process {k}", np.tanh(free[:, k] / 3) ** 2
    if not collection.timed:
        rows = np.flatnonzero(np.isinf(collection.step))
    root = np.linalg.cholesky(shared.covariance(collection, free)[:, rows[:, None], rows])
    normals = np.tanh(np.linalg.solve(root, state["effect"][:, p, rows, None])[..., 0])
    yield from ((f"effect {i}", values**2) for i, values in zip(rows, normals.T, strict=True))
    yield "neighbouring effects", (normals[:, 1:] * normals[:, :-1]).mean(axis=1)


def fit_statistics(model, state, p, design, lower):
    part = model.parts[p]
    rows = np.flatnonzero(part.weight)
    mean, precision = (values[:, rows] for values in cmi.moments(state, p, design))
    if part.curvature is None:
        targets = cmi.transform(part.knots, state["slopes"][:, p], state["latent"][:, p, rows])
        residuals = (targets - mean) * np.sqrt(precision)
    else:  # Its moves leave the latent values behind.
        residuals = 2 * ((lower[:, rows] == 0) - ndtr(mean))
    misfit, signed, design = np.tanh(residuals**2 / 2), np.tanh(residuals), design[:, :, rows]
    yield "misfit", misfit.mean(axis=1)
    yield "residual by mean", (signed * np.tanh(mean)).mean(axis=1)
    yield "misfit by precision", ((misfit - 0.3) * np.tanh(precision - 0.5)).mean(axis=1)
    if not np.all(precision == 1):
        yield "precision", squashed(precision).mean(axis=1)
    if model.gaps:
        yield "misfit with gaps", misfit[:, np.isin(rows, [*model.gaps])].mean(axis=1)
    if part.experts > 1:
        yield "misfit in experts", ((misfit - 0.3) * (state["labels"][:, p, rows] > 0)).mean(axis=1)
    for c, scores in enumerate(np.einsum("ncr,nr->cn", design, signed)):
        yield f"score {c}", np.tanh(scores**2 / 8)


def statistics(model, state, data):
    out, design = {}, cmi.completed(model, state)
    for response in model.numbered():
        out |= switch_statistics(state, *response)
    for p, (part, (lower, _)) in enumerate(zip(model.parts, data, strict=True)):
        own = *noise_statistics(state, p, part), *fit_statistics(model, state, p, design, lower)
        if model.collection:
            own = *own, *effect_statistics(model.collection, state, p, part)
        out |= {f"part {p}: {name}": values for name, values in own}
    for choice in range(3 if model.gaps else 0):
        out[f"choice {choice}"] = (state["chosen"] == choice).mean(axis=1)
    return out


def run(model, sampled=None, chains=2000, steps=2, sweeps=8):
    """Simulate from one model, and sample the same or another. All chains go in step."""
    rng = np.random.default_rng(0)
    state = cmi.draw_prior(model, chains, rng)
    each = [{name: array[chain] for name, array in state.items()} for chain in range(chains)]
    for step in range(steps):
        data = cmi.draw_data(model, state, rng)
        if step == 0:
            before = statistics(model, state, data)
        for regression, own in zip((sampled or model).regressions(data), each, strict=True):
            Sampler(regression, own, rng).advance(sweeps)
    after = statistics(model, state, data)
    return geweke.drift_scores({name: after[name] - before[name] for name in before})


@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_keeps_the_joint_distribution(name):
    """A statistic that never moves has no z-score, so a sampler that stood still would fail."""
    assert not geweke.failures(run(MODELS[name]))


def test_leaps_keep_a_normal_distribution():
    """A leapfrog that is not quite reversible errs by too little for the test above.

    Without data, and with a slab that is all but normal, the posterior is known.
    """
    part = Seen(np.zeros(40), AT_ZERO, SIDES, curvature=np.full(40, 2.0))
    model = Model(np.eye(40), [Response([part], [Switch(0, log_odds=inf, width=40)], 0, 1, 1e9)])
    rng = np.random.default_rng(0)
    state = cmi.draw_prior(model, 1, rng)
    (regression,) = model.regressions(cmi.draw_data(model, state, rng))
    sampler = Sampler(regression, {name: array[0] for name, array in state.items()}, rng)
    squares = np.empty((40, 150))
    for place in np.ndindex(squares.shape):
        sampler.advance(1)
        squares[place] = np.square(state["coefficients"]).sum() / 40
    assert not geweke.failures(geweke.drift_scores({"variance": squares.mean(axis=1) - 1}))


def with_time(model, factor):
    return replace(model, collection=replace(model.collection, time=factor * model.collection.time))


def with_response(model, **changes):
    return replace(model, responses=[model.responses[0]._replace(**changes)])


@pytest.mark.parametrize(
    ("name", "change", "changes", "statistic"),
    [
        ("exact, with experts", replace, {"share_shape": 2.5}, "part 0: share 1"),
        ("exact, with experts", replace, {"slope_shape": 5}, "part 0: spread of slopes"),
        ("intervals", replace, {"spread_scale": 0.9}, "size 4"),
        ("intervals", with_response, {"entry": 0.2}, "switch 2"),
        ("yes or no", with_response, {"slab_scale": 1.1}, "slab 0"),
        ("a series with gaps", with_time, {"factor": 4}, "part 0: effect 3"),
    ],
)
def test_a_sampler_of_a_slightly_different_posterior_fails(name, change, changes, statistic):
    scores = run(MODELS[name], change(MODELS[name], **changes), chains=800)
    assert statistic in geweke.failures(scores)
