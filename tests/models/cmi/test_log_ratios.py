"""The information's kernel against a plain sum over nodes, parts and experts."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from pycmi._kernels.cmi.information import Likelihood
from pycmi.models.cmi.switches import EXPERT, MEAN, SPREAD
from tests.reference import cmi

DRAWS, ROWS, WIDTH, EXPERTS = 6, 300, 5, 3
KNOTS = np.array([[-inf, -0.5, 0.3, inf], [-inf, 0, inf, inf], [-inf, -1, 1, inf]])
SEGMENTS, PARTS = np.array([3, 2, 3], np.intc), 3
MOVING = [3, 1]
ROUNDING = 2e-5  # of single precision, in a log density that may be -50


def bounds(ways, rng):
    u, way = rng.normal(size=(PARTS, ROWS)), rng.choice(ways, (PARTS, ROWS))
    lower = np.where(np.isin(way, ["below", "never"]), -inf, u)
    return lower, np.where(np.isin(way, ["above", "never"]), inf, u + 0.7 * (way == "between"))


class Case:
    """Random sparse draws, and a design whose columns in MOVING differ among the nodes."""

    def __init__(self, ways, nodes):
        rng = np.random.default_rng(0)
        shape = DRAWS, PARTS, EXPERT + EXPERTS, WIDTH
        self.coefficients = 0.4 * rng.normal(size=shape) * (rng.random(shape) < 0.35)
        self.coefficients[0, 0][:, MOVING] = self.coefficients[1, 2] = 0
        self.slopes = rng.gamma(5, 0.2, (DRAWS, PARTS, 3))
        self.precisions = rng.gamma(5, 0.2, (DRAWS, PARTS, EXPERTS))
        self.shares = rng.dirichlet(np.ones(EXPERTS), (DRAWS, PARTS))
        self.shares[:, 1] = 0.6, 0, 0.4
        self.lower, self.upper = bounds(ways, rng)
        self.design = np.repeat(1.5 * rng.normal(size=(WIDTH, ROWS, 1)), nodes, 2).astype("f4")
        self.design[MOVING] = 1.5 * rng.normal(size=(len(MOVING), ROWS, nodes))
        self.chances = rng.dirichlet(np.ones(nodes), ROWS)

    def kernel(self, draws=range(DRAWS), blur=None, bandwidth=0):
        entries = np.argwhere(self.coefficients)
        stored = SimpleNamespace(
            first_entry=np.searchsorted(entries[:, 0], np.arange(DRAWS + 1)),
            entries=np.ascontiguousarray(entries[:, 1:], np.intc),
            values=self.coefficients[*entries.T],
            **vars(self),
        )
        fixed_at, moving_at = np.arange(WIDTH, dtype=np.intc)[::-1].copy(), np.full(WIDTH, -1, "i")
        moving_at[MOVING] = range(len(MOVING))
        fixed = self.design[::-1, :, 0].copy()
        likelihood = Likelihood(stored, KNOTS, SEGMENTS, fixed_at, fixed, self.lower, self.upper)
        nodes = moving_at, self.design[MOVING].mT.copy(), self.chances.T.copy()
        return likelihood.log_ratios(np.array(draws), *nodes, blur, bandwidth)

    def plain(self, widen=lambda sd, mean: sd):
        joint, design = np.ones((DRAWS, *self.chances.shape)), self.design.astype(float)
        for d, p in np.ndindex(DRAWS, PARTS):
            channels = np.tensordot(self.coefficients[d, p], design, 1)
            spread = np.tensordot(self.coefficients[d, p, SPREAD], design.clip(-3, 3), 1)
            knots, slopes = KNOTS[p, : SEGMENTS[p] + 1], self.slopes[d, p, None]
            low, high = (
                cmi.transform(knots, slopes, u[p, None]).T for u in (self.lower, self.upper)
            )
            total = 0
            for k in range(EXPERTS):
                mean = channels[MEAN] + channels[EXPERT + k]
                sd = widen((self.precisions[d, p, k] * np.exp(spread)) ** -0.5, mean)
                a, b = (low - mean) / sd, (high - mean) / sd
                mass = np.where(a > 0, norm.sf(a) - norm.sf(b), norm.cdf(b) - norm.cdf(a))
                total += self.shares[d, p, k] * np.where(low == high, norm.pdf(a) / sd, mass)
            joint[d] *= total
        return np.log(joint[..., 0] / np.vecdot(joint, self.chances))


WAYS = ["exactly", "below", "above", "between", "never"]


@pytest.mark.parametrize("way", WAYS)
def test_every_way_that_a_row_is_seen(way):
    case = Case([way], nodes=7)
    assert_allclose(case.kernel(), case.plain(), atol=ROUNDING)


@pytest.mark.parametrize("nodes", [2, 24])
def test_ways_that_differ_by_row_over_several_tiles(nodes):
    case = Case(WAYS, nodes)
    every = case.kernel()
    assert_allclose(every, case.plain(), atol=ROUNDING)
    assert_array_equal(case.kernel([4, 1]), every[[4, 1]])


def test_on_a_grid_the_noise_is_as_wide_as_a_share_of_the_steps():
    case = Case(WAYS, nodes=9)
    blur = np.tile([0, 0, *[0.8] * 6, 0], (ROWS, 1))
    expected = case.plain(
        lambda sd, m: np.maximum(sd, blur * np.abs(np.roll(m, 1, 1) - np.roll(m, -1, 1)))
    )
    assert_allclose(case.kernel(blur=blur.T.copy()), expected, atol=ROUNDING)
    assert not np.allclose(expected, case.plain(), atol=0.01)


def test_at_random_nodes_the_noise_is_as_wide_as_a_share_of_their_scatter():
    def widen(sd, mean):
        least = 0.9 * np.abs(np.diff(mean[:, 1:])).mean(axis=1, keepdims=True)
        return np.c_[sd[:, :1], np.maximum(sd[:, 1:], least)]

    case = Case(WAYS, nodes=9)
    assert_allclose(case.kernel(bandwidth=0.9), case.plain(widen), atol=ROUNDING)
    assert not np.allclose(case.plain(widen), case.plain(), atol=0.01)


def test_a_sliver_of_an_interval_counts_as_its_middle():
    case = Case(["exactly"], nodes=7)
    expected = case.plain()
    case.lower, case.upper = case.lower - 1e-9, case.upper + 1e-9
    assert_allclose(case.kernel(), expected, atol=0.02)


def test_a_draw_that_is_not_a_number_is_not_hidden():
    case = Case(["exactly"], nodes=3)
    case.precisions[0, 1, 0] = np.nan
    assert np.isnan(case.kernel()).all()


def test_a_row_beyond_every_node_counts_for_little():
    case = Case(["exactly"], nodes=7)
    case.lower[:] = case.upper[:] = 1e4
    assert np.abs(case.kernel()).max() < 1
