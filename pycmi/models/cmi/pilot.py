"""Choosing the terms that get a switch, before the chains start.

The model allows far more terms than a sweep could visit, and nearly all are hopeless. So searches
alternate with a short pilot chain, which supplies the transform and the rows' weights. The pilot
has its own fixed stream, so every seed samples the same posterior.
"""

import math

import numpy as np

from pycmi._kernels.cmi.sweep import Sampler
from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import Term
from pycmi.models.cmi.distributions.conditionals import level_scores
from pycmi.models.cmi.predictors import Predictors
from pycmi.models.cmi.prior import CMIPrior
from pycmi.models.cmi.regression import build_regression
from pycmi.models.cmi.responses import Part
from pycmi.models.cmi.search.greedy import STRONG, Choice
from pycmi.models.cmi.search.library import Library
from pycmi.models.cmi.search.whitening import run_search
from pycmi.models.cmi.switches import SPREAD, Plan, plan_response

MOST_DESIGN_CELLS = 120_000_000
SWEEPS, MOST_ROUNDS, MOST_HINTING = 20, 4, 8
# On a small sample the posterior rule is far stricter than a 5% test, and would miss real effects.
SMALL_SAMPLE, MOST_ALLOWANCE = 500, 5.0
# So that intervals cover faint effects, the prior expects most of ten predictors to matter. A rate
# of false discoveries needs one that expects a minority to: odds that are lower by this factor.
GENEROSITY = 4.0


def allowance(rows: int) -> float:
    """The factor on each predictor's prior odds of being in the regression."""
    return min(max(SMALL_SAMPLE / rows, 1.0), MOST_ALLOWANCE)


def entry_log_odds(predictors: Predictors, prior: CMIPrior) -> float:
    """With several responses, a predictor's chance of entering is shared among them."""
    data = predictors.data
    odds = prior.novelty / max(data.predictors, 10) / len(data.responses)
    return math.log(odds * allowance(len(data.answered)))


def choose_plan(predictors: Predictors, number: int, completions: int, prior: CMIPrior) -> Plan:
    """Plan for one of the responses. The design also holds that many completed rows."""
    data, library = predictors.data, predictors.library
    position, entry = data.predictors + number, entry_log_odds(predictors, prior)
    parts, allowed = data.responses[number].parts, range(position)
    part = parts[0].within(library.sample)

    def search(targets: Floats, weights: Floats, start: Choice | None, hints: list[Term]) -> Choice:
        options = {"hints": hints, "wide": True, "indices": not part.binary}
        return run_search(library, allowed, targets, entry, weights, (), start, **options).choice

    def plan(choice: Choice) -> Plan:
        return plan_response(library, position, part, choice, entry, prior)

    targets = part.middle[None]
    if len(parts) > 1:
        codes = library.inputs[position].astype(np.intp)
        targets = level_scores(library, position, allowed)[:, codes]
    weights = part.weight
    choice = search(targets, weights, None, [])
    for _ in range(MOST_ROUNDS):
        if len(parts) == 1:
            targets, weights = _run_pilot(library, part, plan(choice), prior)
        before, choice = choice, search(targets, weights, choice, proxy_terms(predictors, choice))
        if not any(choice.odds[t] > STRONG for t in choice.variances if t not in before.variances):
            break
    rows = len(data.order) + completions
    return plan(choice).at_most(MOST_DESIGN_CELLS // rows // len(data.responses))


def proxy_terms(predictors: Predictors, choice: Choice) -> list[Term]:
    """A predictor may be only a proxy, so the terms that explain it get a trial in its place."""
    leading = dict.fromkeys(j for term in choice.variances for j in term.sources)
    proxies = [j for j in leading if j < predictors.data.predictors][:MOST_HINTING]
    conditionals = [predictors.conditional(j) for j in proxies]
    return [term for c in conditionals for term in c.terms if c.odds[term] > STRONG]


def _run_pilot(library: Library, part: Part, plan: Plan, prior: CMIPrior) -> tuple[Floats, Floats]:
    """Return T(u) and the rows' precisions, as means over the later sweeps of a short chain."""
    regression = build_regression(library.inputs, None, [[part]], [plan], prior, library.collection)
    rng = np.random.default_rng(0)
    state = regression.start(rng, share_on=1)
    sampler = Sampler(regression, state, rng)
    sampler.advance(SWEEPS // 2)
    precisions = np.zeros(len(part.weight))
    for _ in range(SWEEPS // 2):
        sampler.advance(1)
        spread = state["coefficients"][0, SPREAD]
        log_precisions = spread[spread != 0] @ np.clip(regression.columns[spread != 0], -3, 3)
        precisions += state["precisions"][0, state["labels"][0]] * np.exp(log_precisions)
    knots = np.clip(part.knots, -1e3, 1e3)
    heights = np.r_[0, np.cumsum(state["slopes"][0] * np.diff(knots))]
    weights = part.weight * precisions
    return np.interp(state["latent"], knots, heights), weights * (part.weight.sum() / weights.sum())
