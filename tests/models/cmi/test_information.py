"""Fitted information against the true log ratios of the same rows, and its own identities."""

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from scipy.stats import norm

from pycmi import CMI
from pycmi.models.cmi import information
from pycmi.models.cmi.search import library

pytestmark = pytest.mark.short_chains

RUN = {"draws": 30, "burn": 30, "chains": 2, "seed": 0, "n_jobs": 1}
ROWS = 1500


def assert_near(estimate, log_ratios, shortfall=0):
    """The fit may add no more than twice the error that the truth has on a sample this size."""
    error = log_ratios.std() / np.sqrt(len(log_ratios))
    assert -2 * error - shortfall * log_ratios.mean() < estimate - log_ratios.mean() < 2 * error


class Gaussian:
    """Four correlated normal predictors. The response is linear in the first three."""

    SLOPES = np.array([1, -0.6, 0.3, 0])
    COVARIANCE = 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))

    def __init__(self, sd):
        rng = default_rng(0)
        self.x = rng.multivariate_normal(np.zeros(4), self.COVARIANCE, ROWS, method="cholesky")
        self.sd, self.y = sd, rng.normal(self.x @ self.SLOPES, sd)
        self.results = CMI(self.y, pd.DataFrame(self.x, columns=[*"abcd"])).fit(**RUN)

    def log_densities(self, names):
        given, with_y = ["abcd".index(name) for name in names], self.COVARIANCE @ self.SLOPES
        slopes = np.linalg.solve(self.COVARIANCE[given][:, given], with_y[given])
        variance = self.sd**2 + self.SLOPES @ with_y - slopes @ with_y[given]
        return norm.logpdf(self.y, self.x[:, given] @ slopes, variance**0.5)

    def log_ratios(self, x, given):
        return self.log_densities(x + given) - self.log_densities(given)

    def estimate(self, x, given):
        return self.results.test([*x], [*given]).estimate


@pytest.fixture(scope="module", params=[0.7, 0.05], ids=["plain", "strong"])
def gaussian(request):
    return Gaussian(request.param)


def test_each_predictor_given_the_others(gaussian):
    for name in "abc":
        assert_near(
            gaussian.results.params[name], gaussian.log_ratios(name, "abcd".replace(name, ""))
        )
    assert gaussian.results.selected == [*"abc"]


@pytest.mark.parametrize(("x", "given"), [("ab", "cd"), ("abcd", ""), ("b", "a"), ("a", "")])
def test_groups_and_marginal_questions(gaussian, x, given):
    """Random nodes resolve only so much: beyond 2 nats, they may fall 2% short."""
    rows = gaussian.log_ratios(x, given)
    assert_near(gaussian.estimate(x, given), rows, shortfall=0.02 * (rows.mean() > 2))


def test_the_chain_rule(gaussian):
    steps = gaussian.estimate("a", "") + gaussian.estimate("b", "a") + gaussian.estimate("cd", "ab")
    error = gaussian.log_ratios("abcd", "").std() / np.sqrt(ROWS)
    assert steps == pytest.approx(gaussian.estimate("abcd", ""), abs=error)


def test_many_idle_predictors_add_nothing_together_on_a_small_sample():
    """Their gains on the rows that were fitted come to 0.17 nats, and are nearly always above 0."""
    tables = default_rng(0).normal(size=(12, 100, 11))
    tests = [CMI(t[:, 0], t[:, 1:]).fit(**RUN).mutual_information() for t in tables]
    assert sum(test.reject for test in tests) <= 2
    assert np.mean([test.estimate for test in tests]) < 0.08


def test_classes_and_levels():
    rng = default_rng(0)
    level, rows = rng.integers(4, size=ROWS), np.arange(ROWS)
    chance_of_flag = np.array([0.2, 0.4, 0.6, 0.8])[level]
    flag = (rng.random(ROWS) < chance_of_flag).astype(int)
    logits = np.array([[0, 1, -1], [1.5, 0, 0], [0, -1, 1], [0, 0, 0]])[level, None]
    logits = logits + np.array([[0, 0, 0], [0, 1.5, 0]])
    y = (logits[rows, flag] + rng.gumbel(size=(ROWS, 3))).argmax(axis=1)
    chances = softmax(logits, axis=2)[rows, :, y]
    given_level = np.vecdot(chances, np.c_[1 - chance_of_flag, chance_of_flag])
    x = pd.DataFrame({"level": np.array([*"pqrs"])[level], "flag": flag})
    results = CMI(np.array([*"uvw"])[y], x).fit(**RUN)
    assert_near(results.params["flag"], np.log(chances[rows, flag] / given_level))


def test_a_predictor_with_a_curved_child():
    """The child all but gives away the cause's size, so what the cause adds is mostly its sign."""
    cause, error, noise = default_rng(0).normal(size=(3, ROWS))
    child, y, grid = cause**2 + 0.3 * error, cause + 0.5 * noise, np.linspace(-5, 5, 500)[:, None]
    chances = softmax(norm.logpdf(grid) + norm.logpdf(child, grid**2, 0.3), axis=0)
    expected = np.log(norm.pdf(y, cause, 0.5) / (chances * norm.pdf(y, grid, 0.5)).sum(axis=0))
    assert_near(CMI(y, np.c_[cause, child]).fit(**RUN).params["x1"], expected)


@pytest.mark.filterwarnings("ignore::pycmi.RedundancyWarning")
@pytest.mark.parametrize(("gap", "twins"), [(0.01, False), (0.01, True), (1e-4, True)])
def test_a_response_to_the_time_between_a_start_and_an_end(gap, twins, monkeypatch):
    """Without a term for the difference, it takes two large coefficients that cancel."""
    if not twins:
        monkeypatch.setattr(library, "TWIN_GAPS", (0, 0))
    start, duration, other, noise = default_rng(0).normal(size=(4, 1000))
    y, x = duration + 0.1 * (other + noise), np.c_[start, start + gap * duration, other]
    expected = norm.logpdf(noise) - norm.logpdf(other + noise, scale=2**0.5)
    assert_near(CMI(y, x, components=1).fit(**RUN).params["x3"], expected)


def test_the_bootstrap_is_symmetric_in_the_root():
    a, e = np.meshgrid([-0.3, 0, 1e-4, 0.02, 0.5], [-2, -0.03, -1e-5, 0, 0.01, 0.7])
    with np.errstate(invalid="ignore"):
        expected = a + e + np.where(a > 0, np.minimum(e**2, 4 * a**2) / (4 * a), 0)
    assert_allclose(information.bootstrap_root(a, a + e), expected, atol=1e-15)


def test_copies_of_one_draw_spread_as_a_bayesian_bootstrap():
    cause, noise = default_rng(0).normal(size=(2, 400))
    mixture, rng, draws = CMI(cause + noise, cause)._mixture, default_rng(1), 1000
    state = mixture.start(rng)
    mixture.advance(state, rng, 30, 1)
    one = mixture.sample(state, rng, 1, 1, 1)
    copies = {name: np.concatenate([array] * draws) for name, array in one.items()}
    roots = np.sqrt(mixture.leave_one_out(copies, range(draws), 0)[:, 0])
    ((_, block),) = mixture.reader(one, 0).blocks(range(1))
    rows = block.without_one(0)
    spread = rows.std() / np.sqrt(rows.size + 1) / (2 * np.sqrt(rows.mean()))
    assert roots.mean() == pytest.approx(np.sqrt(rows.mean()), abs=4 * spread / np.sqrt(draws))
    assert roots.std() == pytest.approx(spread, rel=4 / np.sqrt(2 * draws))


def test_cutting_the_draws_at_the_grain_changes_nothing(gappy):
    mixture, state = gappy
    grain = mixture.grain
    posterior = mixture.sample(state, default_rng(2), grain + 15, 1, 1)
    for query in (
        lambda draws, key: mixture.leave_one_out(posterior, draws, key),
        lambda draws, key: mixture.information(posterior, draws, key, [0, 2], [1]),
    ):
        first, rest = query(range(grain), 7), query(range(grain, grain + 15), 7)
        assert_array_equal(np.concatenate([first, rest]), query(range(grain + 15), 7))
        assert not np.array_equal(query(range(grain, grain + 15), 8), rest)


def test_one_given_all_others_is_leave_one_out(gappy):
    mixture, state = gappy
    posterior = mixture.sample(state, default_rng(2), 12, 1, 1)
    expected = mixture.leave_one_out(posterior, range(12), 7)
    assert expected.any()
    for j in range(3):
        others = [k for k in range(3) if k != j]
        assert_allclose(mixture.information(posterior, range(12), 7, [j], others), expected[:, j])


def test_a_predictor_has_exactly_no_information_in_the_draws_without_it(known_table):
    mixture, rng = CMI.from_formula("y ~ .", known_table)._mixture, default_rng(0)
    posterior = mixture.sample(mixture.start(rng), rng, 60, 1, 1)
    sources = [set(term.sources) for term in mixture.terms for _ in range(term.width)]
    columns = np.split(posterior["entries"][:, 2], posterior["counts"].cumsum()[:-1])
    used = [[any(j in sources[c] for c in own) for j in range(4)] for own in columns]
    assert 0 < np.mean(used) < 1
    assert_array_equal(mixture.leave_one_out(posterior, range(60), 0) != 0, used)
