"""A predictor's fitted distribution given the others, against the one that made the data."""

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose
from scipy.special import softmax
from scipy.stats import kstest

from pycmi.models.cmi.basis.scores import fit_score
from pycmi.models.cmi.distributions.conditionals import Conditional
from pycmi.models.cmi.search.library import Library

ROWS = 1000
Z, OTHER, NOISE = default_rng(0).normal(size=(3, ROWS))
ORDERED = {
    "independent": NOISE,
    "linear": Z + 0.6 * NOISE,
    "curved": np.sin(2 * Z) + 0.4 * NOISE,
    "product": Z * OTHER + 0.5 * NOISE,
    "spread": np.exp(Z / 2) * NOISE,
    "many zeros": np.maximum(Z + NOISE, 0),
}
UNIFORMS = np.tile((np.arange(50) + 0.5) / 50, (ROWS, 1))


def fit(values, levels=0):
    library = Library(np.array([values, Z, OTHER]), np.array([levels, 0, 0]))
    return Conditional(library, 0, [1, 2]), library.rows


@pytest.mark.parametrize("name", ORDERED)
def test_rows_fall_evenly_in_their_own_distributions(name):
    """In each third of another predictor too, which the marginal distribution would fail."""
    scores = fit_score(ORDERED[name])(ORDERED[name])
    conditional, rows = fit(scores)
    assert_allclose(conditional.distribution(rows)[1].sum(axis=1), 1)
    for third in np.array_split(np.argsort(Z), 3):
        assert kstest(conditional.probabilities[third], "uniform").pvalue > 0.001
    drawn = conditional.draw(rows, UNIFORMS)
    assert np.isin(drawn, scores).all()
    assert np.all(np.diff(drawn) >= 0)


def test_a_normal_regression_has_its_mean_and_spread():
    conditional, rows = fit(0.8 * Z + 0.6 * NOISE)
    drawn, inner = conditional.draw(rows, UNIFORMS), np.abs(Z) < 2
    assert np.sqrt(np.mean((drawn.mean(axis=1) - 0.8 * Z)[inner] ** 2)) < 0.06
    assert drawn.std(axis=1)[inner].mean() == pytest.approx(0.6, rel=0.07)


@pytest.mark.parametrize("count", [2, 3])
def test_levels_have_their_chances(count):
    logits = np.c_[np.zeros(ROWS), 1.5 * Z, 1 - OTHER][:, :count]
    codes = (logits + default_rng(1).gumbel(size=logits.shape)).argmax(axis=1)
    conditional, rows = fit(codes, levels=3 * (count == 3))
    assert np.abs(conditional.distribution(rows)[1] - softmax(logits, axis=1)).mean() < 0.03


def test_many_levels_do_not_give_away_a_rows_own_value():
    """No forecast from the site can beat the noise within the sites, except by a leak."""
    site = np.arange(ROWS) % 200
    values = 0.8 * Z[site] + 0.6 * NOISE
    library = Library(np.array([values, site]), np.array([0, 200]))
    means = Conditional(library, 0, [1]).means(library.rows, np.arange(ROWS))
    assert 0.6 * NOISE.std() < (values - means).std() < 0.7


def test_a_rows_mean_is_that_of_a_fit_without_it():
    conditional, rows = fit(Z + NOISE)
    design = rows.design(conditional.terms).astype(float)
    means = conditional.means(rows, np.arange(ROWS))[0]
    for i in np.argsort(-np.abs(Z * NOISE))[:3]:
        slopes = np.linalg.lstsq(np.delete(design, i, 1).T, np.delete(Z + NOISE, i))[0]
        moved = (slopes - np.linalg.lstsq(design.T, Z + NOISE)[0]) @ design[:, i]
        assert means[i] - conditional.means(rows)[0, i] == pytest.approx(moved, rel=0.25)
