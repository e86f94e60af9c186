"""The parts of a forecast, against slower ways to the same numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

from pycmi import CMI
from pycmi.models.cmi.basis.scores import fit_score
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.basis.variables import curve, index
from pycmi.models.cmi.relations.additivity import joint_sizes
from pycmi.models.cmi.relations.outcomes import Outcome
from pycmi.models.cmi.responses import ordered_part


@pytest.mark.parametrize("kind", ["skewed", "count", "zeros"])
def test_tabulated_moments_are_those_of_a_fine_quadrature(kind):
    rng = np.random.default_rng(0)
    y = rng.poisson(2, 400) * 1.0 if kind == "count" else rng.lognormal(size=400)
    y *= (rng.random(400) < 0.5) | (kind != "zeros")
    score = fit_score(y)
    part, scale = ordered_part(score(y), np.ones(400), 1)

    def inverse(u):
        return score.inverse(np.interp(u, scale.normal, scale.scores))

    outcome = Outcome(part, y, rng.uniform(1, 3, (2, len(part.knots) - 1)), inverse)
    if kind == "skewed":  # Also between the largest values, which lie far apart.
        assert_allclose(outcome.value(np.linspace(-3, 3)), inverse(np.linspace(-3, 3)), rtol=0.005)
    means, deviations = rng.normal(0, 2, (2, 9)), rng.uniform(0.3, 2, (2, 9))
    u, z = np.linspace(-20, 20, 40_001), ndtri((np.arange(20_000) + 0.5) / 20_000)
    for d, heights in enumerate(outcome.transform(u)):
        values = outcome.value(
            np.interp(means[d, :, None] + deviations[d, :, None] * z, heights, u)
        )
        for power in 1, 2:
            expected = np.mean((values - outcome.median) ** power, axis=1)
            found = outcome.moment(power, np.arange(2), means, deviations)[d]
            assert_allclose(found, expected, rtol=0.03, atol=0.02)


@pytest.mark.short_chains
def test_predictions_in_the_gap_before_a_lone_extreme_value():
    rng = np.random.default_rng(0)
    x = np.r_[rng.lognormal(0, 0.6, 500), 100]
    results = CMI(x * rng.lognormal(0, 0.2, 501), x).fit(seed=0, draws=60, burn=60, chains=2)
    assert_allclose(results.predict(np.array([[8.0], [15.0]])), [8, 15], rtol=0.3)


def test_only_what_is_not_additive_counts_as_acting_together():
    inputs = np.random.default_rng(0).standard_normal((2, 2000))
    ridge = curve(index(inputs, (0, 1), (0.6, 0.8, 0)), (0, 1), (0.6, 0.8, 0))
    terms = [Term.of((ridge, 0)), Term.of(*((curve(inputs[j], (j,)), 0) for j in (0, 1)))]
    assert Rows(inputs, (2000,)).design(terms).var(axis=1) == pytest.approx(1, abs=0.15)
    sizes = joint_sizes(inputs, np.zeros(2, int), terms, np.eye(2)[None])
    assert sizes[0, 1][0] < 1e-6 and sizes[0, 1][1] == pytest.approx(1, abs=0.15)
