"""Draws of format 1, written by hand for one Gaussian, give its textbook information."""

import numpy as np
import pytest
from numpy.random import default_rng
from scipy.stats import norm

from pycmi.data import make_table
from pycmi.models.cmi.format_1 import layout
from pycmi.models.cmi.format_1.mixture import FirstMixture
from pycmi.models.cmi.format_1.soundness import posterior_layout

DRAWS, ROWS = 10, 2000
COVARIANCE = 0.6 ** np.abs(np.subtract.outer(range(3), range(3)))
SLOPES = np.array([0.9, -0.5, 0])
VARIANCE = 1 - SLOPES @ COVARIANCE @ SLOPES  # so that the response is its own normal score


@pytest.fixture
def fitted():
    rng = default_rng(0)
    x = rng.multivariate_normal(np.zeros(3), COVARIANCE, ROWS, method="cholesky")
    mixture = FirstMixture(make_table(rng.normal(x @ SLOPES, VARIANCE**0.5), x), 1)
    count = layout.INTERCEPTS + 2
    shapes = posterior_layout(mixture.data, 1, DRAWS, DRAWS * count)
    posterior = {name: np.zeros(shape, kind) for name, (kind, shape) in shapes.items()}
    posterior["roots"][:] = np.linalg.cholesky(np.linalg.inv(COVARIANCE))[np.tril_indices(3)]
    heads, terms = posterior["heads"], posterior["terms"].reshape(DRAWS, count, -1)
    heads[..., [layout.MEAN_TERMS, layout.PRECISION]] = count, 1 / VARIANCE
    heads[..., layout.SIZES], heads[..., layout.WEIGHTS] = (ROWS, 0, 0), (1, 0, 0)
    heads[..., layout.PRECISIONS] = heads[..., layout.SLOPES] = 1
    terms[..., layout.EXPERT] = layout.EVERY_EXPERT
    for j, term in enumerate(terms[:, layout.INTERCEPTS :].swapaxes(0, 1)):
        term[:, [layout.DEGREE, layout.COEFFICIENT, layout.VARIABLES.start]] = 1, SLOPES[j], j
        term[:, layout.WIDTHS] = 1
    mixture.check(posterior)
    return mixture, posterior


def log_densities(data, given):
    with_y = (COVARIANCE @ SLOPES)[given]
    slopes = np.linalg.solve(COVARIANCE[given][:, given], with_y)
    return norm.logpdf(data.lower[0], data.scores[:, given] @ slopes, (1 - slopes @ with_y) ** 0.5)


@pytest.mark.parametrize(
    ("x", "given"), [([0], [1, 2]), ([1], [0, 2]), ([0, 1], [2]), ([2], [0]), ([0], [])]
)
def test_its_information(fitted, x, given, monkeypatch):
    monkeypatch.setattr(
        "pycmi.models.cmi.format_1.information.bootstrap_root", lambda plain, weighted: plain
    )
    mixture, posterior = fitted
    rows = log_densities(mixture.data, x + given) - log_densities(mixture.data, given)
    actual = mixture.information(posterior, range(DRAWS), 0, x, given)
    assert actual == pytest.approx(rows.mean(), abs=rows.std() / np.sqrt(ROWS))


def test_a_predictor_in_no_term_has_exactly_no_information(fitted):
    mixture, posterior = fitted
    assert np.all((mixture.leave_one_out(posterior, range(DRAWS), 0) > 0) == [True, True, False])


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("heads", (0, 0, layout.MEAN_TERMS), 65),
        ("heads", (0, 0, layout.VARIANCE_TERMS), 1),
        ("terms", (0, layout.DEGREE), 1),
        ("terms", (-1, layout.DEGREE), 4),
        ("terms", (-1, layout.EXPERT), 3),
        ("terms", (-1, layout.VARIABLES), 3),
        ("terms", (-1, layout.SHAPE_CODES), 8),
    ],
)
def test_an_impossible_index_is_refused(fitted, name, place, value):
    mixture, posterior = fitted
    posterior[name][place] = value
    with pytest.raises(ValueError, match="mixture"):
        mixture.check(posterior)
