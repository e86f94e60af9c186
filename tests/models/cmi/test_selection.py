"""The search's kernel, and with it the Cholesky factor, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pycmi._kernels.cmi.selection import select

ROWS, SCALE = 60, 0.25
WIDTHS = np.array([1, 3, 1, 2, 4, 1, 2], np.intc)
LOG_ODDS = np.array([np.inf, -1, 0.5, -2, -1, 0, -0.3])


def log_posterior(design, targets, variances):
    """z ~ N(0, sigma^2 (I + X V X')), with sigma integrated out under its scale-free prior."""
    covariance = np.eye(ROWS) + design.T * np.repeat(variances, WIDTHS) @ design
    left = np.vecdot(targets, np.linalg.solve(covariance, targets.T).T) / np.vecdot(
        targets, targets
    )
    evidence = -(np.linalg.slogdet(covariance)[1] + ROWS * np.log(left)).sum() / 2
    ratios = variances[variances > 0] / SCALE**2
    prior = LOG_ODDS[1:] @ (variances[1:] > 0) + np.log(2 * np.sqrt(ratios) / (1 + ratios)).sum()
    return evidence + prior


def changed(variances, term, variance):
    return np.where(np.arange(len(variances)) == term, variance, variances)


@pytest.mark.parametrize("targets", [1, 3])
@pytest.mark.parametrize("start", [[0] * 7, [1] * 7, [0, 0, 3, 0, 0.2, 0, 1]])
def test_it_returns_a_local_mode_with_its_value_and_odds(targets, start):
    rng = np.random.default_rng(0)
    design = rng.normal(size=(WIDTHS.sum(), ROWS)) + rng.normal(size=ROWS)
    effects = rng.normal(size=(targets, len(design))) * np.repeat([1, 2, 0, 1, 0, 0, 0], WIDTHS)
    z = effects @ design + rng.normal(size=(targets, ROWS))
    variances, odds = np.array(start, float), np.empty(7)
    sums = design @ design.T, z @ design.T, np.vecdot(z, z)
    for _ in range(3):  # A pass can move the variances, and the odds of earlier terms with them.
        value = select(*sums, ROWS, SCALE, WIDTHS, LOG_ODDS, variances, odds)
        assert value == pytest.approx(log_posterior(design, z, variances), rel=1e-9)

    assert_array_equal(variances > 0, odds > 0)
    assert variances[[1, 3]].all()
    assert not variances.all()
    for term in np.flatnonzero(variances)[1:]:
        without, less, more = (
            log_posterior(design, z, changed(variances, term, factor * variances[term]))
            for factor in (0, 1 / 8, 8)
        )
        assert_allclose(odds[term], value - without, rtol=1e-9)
        assert more < value
        assert less < value or variances[term] / 8 < 1e-3 * SCALE**2
    for term in np.flatnonzero(variances == 0):
        ladder = [changed(variances, term, SCALE**2 * 8.0**k) for k in range(-3, 4)]
        assert_allclose(odds[term], max(log_posterior(design, z, v) for v in ladder) - value)


def test_a_copied_column_and_a_target_without_noise_leave_it_finite():
    design = np.random.default_rng(0).normal(size=(WIDTHS.sum(), ROWS))
    design[4] = design[1]
    z, variances, odds = design[1:2], np.ones(7), np.empty(7)
    sums = design @ design.T, z @ design.T, np.vecdot(z, z)
    assert np.isfinite(select(*sums, ROWS, SCALE, WIDTHS, LOG_ODDS, variances, odds))
    assert np.isfinite(odds[1:]).all()
    assert variances[1:3].any()
