"""The functional against brute-force integration and against the closed form for one Gaussian."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from pycmi import CMIPrior
from pycmi.models.cmi import conditionals, information
from pycmi.models.cmi.mixture import RegressionMixture
from pycmi.models.cmi.posterior import record
from tests.reference import cmi_information as brute_force
from tests.reference import cmi_model as model
from tests.reference.cmi_model import Factor, Regression, Term
from tests.reference.cmi_simulator import Design, draw_data, draw_prior

ONE = range(1)


@pytest.fixture
def no_bootstrap(monkeypatch):
    monkeypatch.setattr(information, "bootstrap_root", lambda plain, weighted: plain)


def others(j, count):
    return [k for k in range(count) if k != j]


def involve_every_predictor(state, data):
    """Give each a part in a product, in one expert's mean and in the variance, whatever was fit."""
    count = len(data.variable_of)
    for r, regression in enumerate(model.regressions(state)):
        for j in range(count):
            bend, shift = Factor(j, "hinge", 0.3, -0.8), Factor((j + 1) % count, "shift", 0, 0.5)
            regression.mean += [Term((bend, shift), 0.2), Term((bend,), -0.2, j % model.EXPERTS)]
            regression.variance.append(Term((Factor(j, "sign"),), 0.2))
        regression.write(state, r)
    return state


def assert_converges(mixture, state, x, given, step, keys=12):
    """With so many random nodes their bias is gone, and only their noise is allowed for."""
    expected = brute_force.log_ratios(state, mixture.data, x, given, step).mean()
    posterior = record(state | {"kept": np.zeros(1, np.int64)})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(information, "RANDOM_NODES", [1500])
        values = [mixture.information(posterior, ONE, key, x, given)[0] for key in range(keys)]
    error = np.std(values, ddof=1) / np.sqrt(keys)
    assert error < 0.003
    assert np.mean(values) == pytest.approx(expected, abs=5 * error)


@pytest.mark.usefixtures("no_bootstrap")
class TestAgainstBruteForce:
    def assert_leave_one_out(self, mixture, state, monkeypatch):
        data, count = mixture.data, len(mixture.data.variable_of)
        posterior = record(involve_every_predictor(state, data))
        rows = [brute_force.log_ratios(state, data, [j], others(j, count)) for j in range(count)]
        errors = np.abs(mixture.leave_one_out(posterior, ONE, 0)[0] - np.mean(rows, axis=1))
        assert np.all(errors[data.discrete[data.variable_of] == 1] < 1e-5)
        assert np.all(errors < np.std(rows, axis=1) / np.sqrt(len(data.complete)) / 4)

        monkeypatch.setattr(information, "GRID_NODES", [972, 972])
        finest = mixture.leave_one_out(posterior, ONE, 0)[0]
        assert_allclose(finest, np.mean(rows, axis=1), atol=1e-3)

    def test_leave_one_out(self, make_mixture, warm_state, kind, monkeypatch):
        mixture = make_mixture([kind], rows=150, missing=0.05)
        self.assert_leave_one_out(mixture, warm_state(mixture), monkeypatch)

    def test_several_responses_over_several_blocks(self, make_mixture, warm_state, monkeypatch):
        responses, predictors = ["inflated", "categorical"], ["ordinal", "count", "binary"]
        mixture = make_mixture(responses, predictors, rows=700, missing=0.1)
        assert len(mixture.data.complete) > 512
        self.assert_leave_one_out(mixture, warm_state(mixture), monkeypatch)

    def test_no_scored_predictor(self, make_mixture, warm_state, monkeypatch):
        mixture = make_mixture(["count"], ["categorical", "binary", "ordinal"], missing=0.1)
        state = warm_state(mixture)
        self.assert_leave_one_out(mixture, state, monkeypatch)
        assert_converges(mixture, state, [0], [2], step=None)

    PREDICTORS = ("binary", "continuous", "categorical", "inflated")

    def test_a_group_for_every_response(self, make_mixture, warm_state, kind):
        mixture = make_mixture([kind], self.PREDICTORS, missing=0.05)
        state = involve_every_predictor(warm_state(mixture), mixture.data)
        assert_converges(mixture, state, [3, 2], [1], step=0.5)

    @pytest.mark.parametrize(
        ("x", "given"),
        [
            ([0], [1]),
            ([1], [3]),
            ([1, 3], [0, 2]),
            ([0, 2], [1, 3]),
            ([3], [2]),
            ([0, 1, 2, 3], []),
        ],
    )
    def test_any_groups(self, make_mixture, warm_state, x, given):
        mixture = make_mixture(["continuous"], self.PREDICTORS, rows=60, missing=0.05)
        state = involve_every_predictor(warm_state(mixture), mixture.data)
        assert_converges(mixture, state, x, given, step=1.2)

    def test_sampled_patterns(self):
        design = Design([[]], [[-1, 1]] * 9, [[]], rows=100, components=12)
        assert conditionals.MOST_PATTERNS / design.components < 2**8
        rng = default_rng(0)
        state = draw_prior(design, CMIPrior(), rng)
        linear([0.5, 0.8, 0.6, *[0.2] * 7], sd=0.7).write(state, 0)
        mixture = RegressionMixture(draw_data(design, state, rng), 12, CMIPrior())
        assert_converges(mixture, state, [1], [0], step=None)
        assert_converges(mixture, state, [1, 2], [0, 3], step=None)


def linear(slopes, sd):
    mean = [Term((), 0, expert) for expert in model.INTERCEPT_VARIANCES]
    mean += [Term((Factor(j, "linear"),), slope) for j, slope in enumerate(slopes) if slope]
    first = np.eye(model.EXPERTS)[0]
    return Regression(mean, [], sd**-2, first, first, np.ones(3), np.ones(len(model.EDGES) - 1))


class Gaussian:
    """Four correlated normal predictors. The response is linear in the first three."""

    SLOPES = np.array([1, -0.6, 0.3, 0])
    COVARIANCE = 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))

    def __init__(self, sd, rows=3000):
        design, rng = Design([[]] * 4, [], [[]], rows=rows, components=1), default_rng(0)
        self.sd, self.state = sd, draw_prior(design, CMIPrior(), rng)
        self.state["effects"][:] = 0
        self.state["roots"][:] = np.linalg.cholesky(np.linalg.inv(self.COVARIANCE))
        linear(self.SLOPES, sd).write(self.state, 0)
        self.mixture = RegressionMixture(draw_data(design, self.state, rng), 1, CMIPrior())

    def posterior(self, draws=1):
        state = self.state | {"kept": np.zeros(1, np.int64)}
        kept = [record(state) for _ in range(draws)]
        return {name: np.concatenate([draw[name] for draw in kept]) for name in kept[0]}

    def predictive(self, given):
        """Return each row's log f(y | given), and the variance of y given those."""
        data, with_y = self.mixture.data, self.COVARIANCE @ self.SLOPES
        slopes = np.linalg.solve(self.COVARIANCE[given][:, given], with_y[given])
        variance = self.sd**2 + self.SLOPES @ with_y - slopes @ with_y[given]
        return norm.logpdf(data.lower[0], data.scores[:, given] @ slopes, variance**0.5), variance

    def log_ratios(self, x, given):
        """Return the rows' log ratios, having checked their mean against the textbook value."""
        (above, less), (below, more) = self.predictive(x + given), self.predictive(given)
        rows = above - below
        assert (
            abs(rows.mean() - np.log(more / less) / 2) <= 4 * rows.std() / len(rows) ** 0.5 + 1e-9
        )
        return rows


@pytest.mark.usefixtures("no_bootstrap")
@pytest.mark.parametrize("sd", [3, 0.7, 0.1, 0.01])
def test_leave_one_out_of_one_gaussian(sd):
    gaussian = Gaussian(sd)
    actual = gaussian.mixture.leave_one_out(gaussian.posterior(), ONE, 0)[0]
    expected = [gaussian.log_ratios([j], others(j, 4)).mean() for j in range(4)]
    assert_allclose(actual[:3], expected[:3], rtol=0.005)
    assert actual[3] == 0


@pytest.mark.usefixtures("no_bootstrap")
@pytest.mark.parametrize("sd", [0.7, 0.1])
@pytest.mark.parametrize(
    ("x", "given"), [([0, 1], [2, 3]), ([0, 1, 2, 3], []), ([1], [0]), ([3], [0, 1]), ([0], [])]
)
def test_groups_of_one_gaussian(sd, x, given):
    gaussian = Gaussian(sd)
    posterior, keys = gaussian.posterior(), range(8)
    values = np.concatenate(
        [gaussian.mixture.information(posterior, ONE, k, x, given) for k in keys]
    )
    expected = gaussian.log_ratios(x, given).mean()
    error = values.std(ddof=1) / np.sqrt(len(keys))
    assert values.mean() == pytest.approx(expected, abs=4 * error + 0.01 * expected)


@pytest.mark.usefixtures("no_bootstrap")
def test_a_jump_at_the_end_of_a_tie_is_not_blurred():
    """Half the rows are zeros, and y jumps by one standard deviation beyond them."""
    design, rng = Design([[(-np.inf, 0, -0.67)]], [], [[]], rows=9000, components=1), default_rng(0)
    state, regression = draw_prior(design, CMIPrior(), rng), linear([], sd=2)
    state["effects"][:], state["roots"][:] = 0, 1
    regression.mean.append(Term((Factor(0, "sign", -0.3, 0.1),), 1))
    regression.write(state, 0)
    data = draw_data(design, state, rng)
    y = data.lower[0]
    either = (norm.pdf(y, 1, 2) + norm.pdf(y, -1, 2)) / 2
    expected = np.log(norm.pdf(y, np.sign(data.scores[:, 0]), 2) / either).mean()
    actual = RegressionMixture(data, 1, CMIPrior()).leave_one_out(record(state), ONE, 0)
    assert actual[0, 0] == pytest.approx(expected, rel=0.01)


def test_a_predictor_in_no_term_has_exactly_no_information_given_those_in_terms():
    gaussian = Gaussian(0.7, rows=50)
    mixture = gaussian.mixture
    assert_array_equal(mixture.information(gaussian.posterior(3), range(3), 0, [3], [0, 1, 2]), 0)
    linear([1, 0, 0, 0], 0.7).write(gaussian.state, 0)
    assert_array_equal(mixture.information(gaussian.posterior(3), range(3), 0, [1, 3], [0]), 0)


def test_a_term_of_an_expert_without_rows_has_no_information():
    gaussian = Gaussian(0.7, rows=50)
    regression = replace(linear([1], 0.7), weights=np.array([0.9, 0.1, 0]))
    regression.mean.append(Term((Factor(3, "linear"),), 1, expert=1))
    for sizes, informative in ([50, 0, 0], False), ([49, 1, 0], True):
        replace(regression, sizes=sizes).write(gaussian.state, 0)
        value = gaussian.mixture.leave_one_out(gaussian.posterior(), ONE, 0)[0, 3]
        assert (value != 0) == informative


def test_the_roots_of_the_draws_spread_as_a_bayesian_bootstrap():
    gaussian, draws = Gaussian(0.7, rows=600), 1000
    values = gaussian.mixture.leave_one_out(gaussian.posterior(draws), range(draws), 0)[:, 0]
    rows = gaussian.log_ratios([0], [1, 2, 3])
    root = np.sqrt(rows.mean())
    spread = rows.std() / np.sqrt(len(rows) + 1) / (2 * root)
    assert np.sqrt(values).mean() == pytest.approx(root, abs=4 * spread / np.sqrt(draws))
    assert np.sqrt(values).std() == pytest.approx(spread, rel=4 / np.sqrt(2 * draws))


def test_the_rule_is_the_documented_one():
    a, e = np.meshgrid([-0.3, 0, 1e-4, 0.02, 0.5], [-2, -0.03, -1e-5, 0, 0.01, 0.7])
    with np.errstate(invalid="ignore"):
        expected = a + e + np.where(a > 0, np.minimum(e**2, 4 * a**2) / (4 * a), 0)
    assert_allclose(information.bootstrap_root(a, a + e), expected, atol=1e-15)
    assert information.bootstrap_root(np.zeros(1), np.zeros(1)) == 0


def test_cutting_the_draws_into_ranges_changes_nothing(make_mixture, warm_state):
    mixture = make_mixture(["count", "binary"], rows=60, missing=0.05)
    posterior = mixture.sample(warm_state(mixture), default_rng(2), 25, 3, 1)
    cuts = [range(0, 1), range(1, 8), range(8, 21), range(21, 25)]
    for query in (
        lambda draws, key: mixture.leave_one_out(posterior, draws, key),
        lambda draws, key: mixture.information(posterior, draws, key, [0, 3], [1, 5]),
    ):
        whole = query(range(25), 7)
        assert_array_equal(np.concatenate([query(draws, 7) for draws in cuts]), whole)
        assert not np.array_equal(query(range(25), 8), whole)


def test_one_given_all_others_is_leave_one_out(make_mixture, warm_state):
    mixture = make_mixture(["count"], ["categorical", "count", "binary", "continuous"])
    posterior = mixture.sample(warm_state(mixture), default_rng(2), 12, 3, 1)
    expected = mixture.leave_one_out(posterior, range(12), 7)
    for j in range(4):
        actual = mixture.information(posterior, range(12), 7, [j], others(j, 4))
        assert_allclose(actual, expected[:, j], rtol=1e-12)
