"""The information functional against brute-force integration and a closed form."""

from functools import reduce

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr

from pycmi import KunihamaDunson


def random_posterior(mixture, noise=0.6):
    """One draw in which every component matters, and most slopes are large."""
    rng, shape = default_rng(1), (1, mixture.components, mixture.predictors)
    slopes = rng.normal(0, 0.7, shape)
    slopes[0, 1:2, 0] = 0
    return {
        "occupied": np.array([mixture.components], np.intc),
        "log_weights": np.log(rng.dirichlet(np.full(shape[1], 3), 1)),
        "intercepts": mixture.data.response_mean + rng.normal(0, 0.5, shape[:2]),
        "noise_sds": noise * rng.uniform(0.8, 1.5, shape[:2]),
        "means": rng.normal(0, 0.6, shape).astype(np.float32),
        "sds": rng.uniform(0.5, 1, shape).astype(np.float32),
        "slopes": slopes.astype(np.float32),
    }


class Variable:
    """A column as the paper describes it, on its own latent scale and from its raw values."""

    def __init__(self, column):
        self.scale, values = column.scale, column.values
        self.values = np.log(values) if self.scale == "positive" else values
        seen = self.values[~np.isnan(values)]
        self.standardise = lambda v: (v - seen.mean()) / seen.std(ddof=1)
        latent = np.log(seen + 0.5) if self.scale == "count" else seen
        self.centre, self.spread = latent.mean(), latent.std(ddof=1)
        if column.levels:
            self.centre, self.spread = 0, 1
            self.cuts = stats.norm.ppf([np.mean(seen < k) for k in range(len(column.levels) + 1)])

    def density(self, values, mean, sd):
        """The density or probability of values, given the latent normal."""
        if self.scale in ("binary", "ordinal"):
            lo, hi = self.cuts[values.astype(int)], self.cuts[values.astype(int) + 1]
        elif self.scale == "count":
            lo, hi = np.log(np.maximum(values, 1e-300)), np.log(values + 1)
        else:
            point = np.exp(-(((values - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
            if self.scale != "percent":
                return point
            ends = np.where(values == 0, ndtr(-mean / sd), ndtr((mean - 100) / sd))
            return np.where((values == 0) | (values == 100), ends, point)
        a, b = (lo - mean) / sd, (hi - mean) / sd
        return np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))

    def support(self, mean, sd, rng):
        """Values and weights that integrate over the variable; given rng, the paper's 500 draws."""
        if rng and self.scale in ("count", "percent"):
            latent = rng.normal(mean, sd, 500)
            values = np.floor(np.exp(latent)) if self.scale == "count" else np.clip(latent, 0, 100)
            return values, np.full(500, 1 / 500)
        if self.scale in ("binary", "ordinal"):
            values, widths = np.arange(len(self.cuts) - 1.0), 1
        elif self.scale == "count":  # every count to 200, then runs of 3%
            edges = np.unique(np.r_[np.arange(200), np.geomspace(200, 1e7, 360).round()])
            weights = np.diff(np.r_[0, ndtr((np.log(edges[1:]) - mean) / sd)])
            return (edges[:-1] + edges[1:] - 1) / 2, weights
        elif self.scale == "percent":
            nodes, weights = np.polynomial.legendre.leggauss(60)
            values, widths = np.r_[0, 50 + 50 * nodes, 100], np.r_[1, 50 * weights, 1]
        else:
            values, widths = mean + sd * np.linspace(-20, 20, 401), 0.1 * sd
        return values, widths * self.density(values, mean, sd)


def brute_force(model, posterior, x, given, rng=None):
    """Average log f(y, x, z) + log f(z) - log f(y, z) - log f(x, z) over rows with a response."""
    draw = {name: array[0].astype(float) for name, array in posterior.items()}
    y, *predictors = map(Variable, (*model._table.responses, *model._table.predictors))
    rows = ~np.isnan(y.values)
    centre, spread = (0, 1) if y.scale == "count" else (y.centre, y.spread)

    def log_density(kept, with_response):
        total = 0
        for h, weight in enumerate(np.exp(draw["log_weights"])):
            fitted = np.full(rows.sum(), draw["intercepts"][h])
            shifts, masses = [np.zeros(1)], [np.ones(1)]
            for j, v in enumerate(predictors):
                normal = v.centre + v.spread * draw["means"][h, j], v.spread * draw["sds"][h, j]
                if j in kept:
                    weight = weight * v.density(v.values[rows], *normal)
                    fitted += draw["slopes"][h, j] * v.standardise(v.values[rows])
                else:
                    values, mass = v.support(*normal, rng)
                    shifts.append(draw["slopes"][h, j] * v.standardise(values))
                    masses.append(mass)
            if with_response:
                means = centre + spread * (fitted[:, None] + reduce(np.add.outer, shifts).ravel())
                likelihood = y.density(y.values[rows, None], means, spread * draw["noise_sds"][h])
                weight = weight * (likelihood @ reduce(np.multiply.outer, masses).ravel())
            total = total + weight
        return np.log(total)

    both = [*x, *given]
    ratios = log_density(both, True) + log_density(given, False)
    return np.mean(ratios - log_density(given, True) - log_density(both, False))


def information(mixture, posterior, x, given):
    return mixture.information(posterior, range(1), 0, x, given)[0]


@pytest.mark.parametrize("noise", [0.6, 0.15])
def test_leave_one_out_matches_brute_force(mixed_model, scale, noise):
    model = mixed_model(scale, rows=40, components=3)
    posterior = random_posterior(model._mixture, noise)
    if noise < 0.6:  # Keep the rows within reach of the brute force, which works without logs.
        posterior["noise_sds"][0, 2] = 1.0
    others = [[k for k in range(6) if k != j] for j in range(6)]
    expected = [brute_force(model, posterior, [j], others[j]) for j in range(6)]
    actual = model._mixture.leave_one_out(posterior, range(1), 0)[0]
    errors, rng = actual - expected, default_rng(0)
    assert_allclose(errors[[0, 1, 4, 5]], 0, atol=1e-7)  # closed forms and finite sums
    for j in (2, 3):  # Quadrature must beat the paper's Monte Carlo, even for rows that fit badly.
        simulated = np.array([brute_force(model, posterior, [j], others[j], rng) for _ in range(8)])
        assert abs(errors[j]) < np.sqrt(np.mean((simulated - expected[j]) ** 2)) / 3
    by_query = [information(model._mixture, posterior, [j], others[j]) for j in range(6)]
    assert_allclose(by_query, actual, atol=1e-11)


@pytest.mark.parametrize(
    ("predictors", "x", "given"),
    [
        (["count", "ordinal", "positive"], [0, 1], [2]),
        (["percent", "binary", "continuous"], [0], []),
        (["count", "percent"], [0, 1], []),
        (["ordinal", "percent", "binary", "count"], [1], [3]),
    ],
)
def test_groups_match_brute_force(mixed_model, scale, predictors, x, given):
    model = mixed_model(scale, rows=30, predictors=predictors, components=2)
    posterior = random_posterior(model._mixture)
    actual = information(model._mixture, posterior, x, given)
    assert actual == pytest.approx(brute_force(model, posterior, x, given), abs=5e-4)


def test_rows_in_several_blocks_match_brute_force(mixed_model):
    model = mixed_model("percent", rows=11_000, predictors=["binary", "ordinal"], components=2)
    posterior = random_posterior(model._mixture)
    expected = [brute_force(model, posterior, [j], [1 - j]) for j in range(2)]
    assert_allclose(model._mixture.leave_one_out(posterior, range(1), 0)[0], expected, atol=5e-4)


def test_one_gaussian_has_its_closed_form():
    """The rows have exactly the model's moments, so their average is the expectation."""
    rows, slopes, noise = 200, np.array([0.5, -0.25, 0.75]), np.sqrt(0.125)
    white = np.linalg.qr(np.c_[np.ones(rows), default_rng(0).normal(size=(rows, 4))])[0][:, 1:]
    x, errors = np.sqrt(rows) * white[:, :3], np.sqrt(rows) * white[:, 3]
    mixture = KunihamaDunson(x @ slopes + noise * errors, x, components=1)._mixture
    unit = np.sqrt((rows - 1) / rows)  # the standard deviation of a standardised column
    posterior = random_posterior(mixture)
    posterior["intercepts"][:], posterior["noise_sds"][:] = 0, unit * noise
    posterior["means"][:], posterior["sds"][:], posterior["slopes"][:] = 0, unit, slopes
    expected = np.log1p(slopes**2 / noise**2) / 2
    assert_allclose(mixture.leave_one_out(posterior, range(1), 0)[0], expected, rtol=1e-6)
    assert information(mixture, posterior, [0, 1, 2], []) == pytest.approx(-np.log(noise))
    assert information(mixture, posterior, [2], []) == pytest.approx(-np.log(1 - 0.75**2) / 2)


def test_a_predictor_without_effect_gives_exactly_zero(mixed_model, scale):
    mixture = mixed_model(scale, components=3)._mixture
    for j in range(6):
        posterior = random_posterior(mixture)
        posterior["means"][..., j], posterior["sds"][..., j] = 0.3, 0.9
        posterior["slopes"][..., j] = 0
        values = mixture.leave_one_out(posterior, range(1), 0)[0]
        assert_array_equal(values == 0, np.arange(6) == j)
        assert information(mixture, posterior, [j], [(j + 1) % 6]) == 0


def test_draws_can_be_evaluated_in_any_pieces(mixed_model):
    mixture, rng = mixed_model("count")._mixture, default_rng(0)
    posterior = mixture.sample(mixture.start(rng), rng, 5, 10, 1)
    whole = mixture.leave_one_out(posterior, range(5), 0)
    assert_array_equal(mixture.leave_one_out(posterior, range(3, 5), 0), whole[3:])


@pytest.mark.parametrize(
    ("draws", "x", "given"),
    [
        *[(draws, [0], []) for draws in (range(2), range(-1, 1), range(1, 0))],
        *[(range(1), *groups) for groups in ([[6], []], [[0], [-1]], [[0], [0]])],
    ],
)
def test_positions_out_of_range_are_refused(mixed_model, draws, x, given):
    mixture = mixed_model("count")._mixture
    with pytest.raises(ValueError, match=r"positions|no draws"):
        mixture.information(random_posterior(mixture), draws, 0, x, given)


def test_a_damaged_posterior_is_refused(mixed_model):
    mixture = mixed_model("count")._mixture
    posterior = random_posterior(mixture)
    mixture.check(posterior)
    for name, array in posterior.items():
        for damaged in (array[:0], array[None], array.astype(np.float16), array * np.nan):
            with pytest.raises(ValueError, match="mixture"):
                mixture.check(posterior | {name: damaged})
        with pytest.raises(ValueError, match="needs the arrays"):
            mixture.check({key: a for key, a in posterior.items() if key != name})
    with pytest.raises(ValueError, match="impossible"):
        mixture.check(posterior | {"sds": -posterior["sds"]})


@pytest.mark.parametrize("factor", [1e-40, 1e-9, 1e9, 1e37])
def test_an_absurd_posterior_neither_hangs_nor_crashes(mixed_model, factor):
    mixture = mixed_model("percent", rows=30, components=2)._mixture
    posterior = random_posterior(mixture)
    for name in posterior.keys() - {"occupied"}:
        absurd = posterior | {name: posterior[name] * factor}
        mixture.check(absurd)
        assert mixture.leave_one_out(absurd, range(1), 0).shape == (1, 6)
        assert mixture.information(absurd, range(1), 0, [0], []).shape == (1,)
