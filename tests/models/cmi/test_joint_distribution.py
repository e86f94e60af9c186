"""Geweke's test of the compiled sampler, against a simulator of the documented model."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy import inf

from pycmi import CMIPrior
from pycmi.models.cmi.mixture import RegressionMixture
from tests.reference import cmi_model as model
from tests.reference import geweke
from tests.reference.cmi_simulator import Design, draw_data, draw_prior

PRIOR = CMIPrior(
    concentration=1.2,
    mean_terms=2.5,
    variance_terms=1.2,
    novelty=2,
    slab_scale=0.35,
    variance_slab_scale=0.4,
    expert_concentration=0.7,
    transform_shape=4,
)

# Simulated scores have far heavier tails than ranks do, and their products would leave no
# digits. So every column that enters a regression piles up at both ends.
ENDS = [(-inf, -1.4, -1.6), (1.3, inf, 1.5)]
TIED = [*ENDS, (-0.2, 0.5, 0.1)]
YES_OR_NO = [(-inf, 0.3, -0.5), (0.3, inf, 0.9)]
LEVELS = [(-inf, -0.7, -1.2), (-0.7, 1.1, 0.1), (1.1, inf, 1.5)]

DESIGNS = {
    "exact response": Design([ENDS, ENDS, TIED], [], [[]]),
    "gaps and two responses": Design([ENDS, TIED], [[-1, 0.2, 1.1], 3], [TIED, []], missing=0.25),
    "no scored predictor": Design([], [[-0.6, 0.9], 3, 4], [YES_OR_NO, LEVELS], missing=0.2),
}


def average(values):
    return np.sum(values) / max(np.size(values), 1)


def term_statistics(terms):
    factors = [factor for term in terms for factor in term.factors]
    variables = np.array([factor.variable for factor in factors], int)
    knots, widths = np.reshape([(f.knot, f.width) for f in factors], (-1, 2)).T
    sizes, slabs = np.reshape([(abs(t.coefficient), t.slab) for t in terms], (-1, 2)).T
    return {
        "terms": np.sqrt(len(terms)),
        "no terms": float(not terms),
        **{f"degree {k}": average([len(t.factors) == k for t in terms]) for k in (1, 2, 3)},
        **{shape: average([f.shape == shape for f in factors]) for shape in model.SHAPES},
        **{f"variable {j}": average(variables == j) for j in range(3)},
        "variable": average(variables),
        "shared variables": average(variables[:, None] == variables),
        "knot": average(knots),
        "squared knot": average(knots**2),
        "turned": average(widths < 0),
        "log width": average(np.log(np.abs(widths))),
        "squared log width": average(np.log(np.abs(widths)) ** 2),
        "coefficient": average(np.tanh(sizes)),
        "coefficient given slab": average(sizes / np.sqrt(slabs)),
    }


def mean_statistics(regression):
    intercepts, terms = regression.mean[:4], regression.mean[4:]
    return term_statistics(terms) | {
        "own terms": average([term.expert != model.ALL for term in terms]),
        "log slab": average([np.log(term.slab) for term in terms]),
        "intercept": abs(intercepts[0].coefficient),
        "offsets": average([abs(term.coefficient) for term in intercepts[1:]]),
    }


def noise_statistics(regression):
    log_slopes = np.log(regression.slopes)
    return {
        **{f"variance's {name}": v for name, v in term_statistics(regression.variance).items()},
        "precision": regression.precision**0.25,
        "log expert precision": np.log(regression.precisions).mean(),
        "log precision in use": regression.weights @ np.log(regression.precisions),
        "largest expert": regression.weights.max(),
        "outer slopes": log_slopes[[0, -1]].mean(),
        "inner slopes": log_slopes[1:-1].mean(),
        "spread of slopes": log_slopes.std(),
    }


def score_statistics(state, data):
    scores, codes = model.split(model.completed(state, data), data)
    labels, roots, freedom = state["labels"], state["roots"], state["freedom"][0]
    residuals = scores - state["effects"][labels[:, None], codes].sum(axis=1)
    whitened = (residuals[:, None] @ roots[labels])[:, 0]
    effects = np.abs(state["effects"] @ roots).mean(axis=(0, 2))
    scale, precisions = state["scale"] + np.tril(state["scale"], -1).T, roots @ roots.mT
    misfit = scale @ precisions / freedom - np.eye(len(scale))
    out = {
        "log freedom": np.log(freedom - len(scale) - 1),
        "spread of freedom": abs(np.log((freedom - len(scale) - 1) / (len(scale) + 10))),
        "scale's correlation": abs(scale[1, 0]) / np.sqrt(scale[0, 0] * scale[1, 1]),
        "precision given scale": np.sqrt(freedom) * np.trace(misfit.mean(axis=0)),
        "spread of precisions": np.log(freedom * np.trace((misfit @ misfit).mean(axis=0))),
    }
    for j in range(len(scale)):
        out[f"log scale {j}"] = np.log(scale[j, j] / freedom)
        out[f"log root {j}"] = np.log(roots[:, j, j]).mean()
        out[f"residual {j}"] = np.abs(whitened[:, j]).mean()
    for k, shrinkage in enumerate(state["shrinkage"]):
        out[f"log shrinkage {k}"] = np.log(shrinkage)
        out[f"effects {k}"] = np.sqrt(shrinkage) * effects[model.levels_of(data, k)].mean()
    return out, np.abs(whitened)


def predictor_statistics(design, state, data):
    labels, weights, d = state["labels"], np.exp(state["log_weights"]), len(design.scored)
    x, (gap_rows, gap_variables) = model.completed(state, data), model.gap_cells(data)
    own_shares = np.exp(state["log_shares"][labels[:, None], model.split(x, data)[1]])
    out, residuals = score_statistics(state, data) if d else ({}, None)
    out |= {
        "largest weight": weights.max(),
        "own weight": weights[labels].mean(),
        "occupied": len(set(labels)),
    }
    for k in range(1, len(design.sizes)):
        levels = model.levels_of(data, k)
        out[f"first share {k}"] = np.exp(state["log_shares"][:, levels[0]]).mean()
        out[f"own share {k}"] = own_shares[:, k].mean()
        if design.unordered[k]:
            out[f"level values {k}"] = np.abs(state["level_values"][levels]).mean()
    for j in range(design.predictors if design.missing else 0):
        rows = gap_rows[gap_variables == j]
        out[f"imputed {j}"] = np.sum(np.tanh(x[rows, j] ** 2) if j < d else x[rows, j] % 2)
        own = residuals[rows].mean(axis=1) if j < d else own_shares[rows, 1 + j - d]
        out[f"fit of imputed {j}"] = average(own)
    return out


def statistics(design, state, data):
    out, values = predictor_statistics(design, state, data), model.values_of(state, data)
    for r, regression in enumerate(model.regressions(state)):
        by_expert = regression.expert_likelihoods(values, data.lower[r], data.upper[r])
        fit = np.tanh(np.log(by_expert.sum(axis=0)) / 3)
        own = mean_statistics(regression) | {"fit": fit.mean()}
        if not design.binary[r]:
            own |= noise_statistics(regression)
        if design.missing:
            own["fit of rows with gaps"] = average(fit[data.gap_rows])
        out |= {f"response {r}: {name}": value for name, value in own.items()}
    return out


def run(design, sampler_prior=PRIOR, chains=600, seed=0):
    def sweep(state, data, rng):
        RegressionMixture(data, design.components, sampler_prior).advance(state, rng, 15, 1)

    return geweke.z_scores(
        partial(draw_prior, design, PRIOR),
        partial(draw_data, design),
        sweep,
        partial(statistics, design),
        chains=chains,
        steps=3,
        rng=np.random.default_rng(seed),
    )


@pytest.mark.parametrize("design", DESIGNS)
def test_the_sampler_keeps_the_joint_distribution(design):
    assert not geweke.failures(run(DESIGNS[design]))


def test_a_sampler_of_a_slightly_different_posterior_fails():
    scores = run(DESIGNS["exact response"], replace(PRIOR, transform_shape=3), chains=300)
    assert "response 0: spread of slopes" in geweke.failures(scores)
