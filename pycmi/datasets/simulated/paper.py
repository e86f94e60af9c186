"""The paper's three simulation cases and its two null designs."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from pycmi.datasets.simulated.sample import CORRELATION, Sample, Scenario, as_predictors, as_sample

Seed = int | np.random.SeedSequence | np.random.Generator | None

_PREDICTORS = 10
_RELEVANT = (0, 3, 6)


def case1(n: int = 100, *, noise: float = 0.0, seed: Seed = None) -> Sample:
    """Simulate a linear regression on correlated predictors.

    ``y = -x1 + x4 - x7 + N(0, 1)``, with standard normal predictors whose correlation is
    ``0.7 ** abs(j - k)``.

    Parameters
    ----------
    n : int
        Number of rows.
    noise : float
        Standard deviation of further normal noise, added to the response.
    seed : int, SeedSequence or Generator, optional
        Source of random numbers. One seed gives the same predictors whatever ``noise`` is.

    Returns
    -------
    Sample
        The response and ten predictors, of which x1, x4 and x7 are relevant.
    """
    rng, n = _start(n, noise, seed)
    x = _correlated(rng, n)
    x1, x4, x7 = x[:, _RELEVANT].T
    return _sample(rng, rng.normal(-x1 + x4 - x7), x, noise, _RELEVANT)


def case2(n: int = 100, *, noise: float = 0.0, seed: Seed = None) -> Sample:
    """Simulate a nonlinear regression on correlated predictors.

    ``y = -x1 + exp(x4) - x7 ** 2 + N(0, 1)``, with the predictors of `case1`.

    Parameters
    ----------
    n : int
        Number of rows.
    noise : float
        Standard deviation of further normal noise, added to the response.
    seed : int, SeedSequence or Generator, optional
        Source of random numbers. One seed gives the same predictors whatever ``noise`` is.

    Returns
    -------
    Sample
        The response and ten predictors, of which x1, x4 and x7 are relevant.
    """
    rng, n = _start(n, noise, seed)
    x = _correlated(rng, n)
    x1, x4, x7 = x[:, _RELEVANT].T
    return _sample(rng, rng.normal(-x1 + np.exp(x4) - x7**2), x, noise, _RELEVANT)


def case3(n: int = 100, *, noise: float = 0.0, seed: Seed = None) -> Sample:
    """Simulate two hidden, equally likely groups, each with its own nonlinear regression.

    ``y = 0.8 * x1 ** 2 - x4 + N(0, 0.7 ** 2)`` in one, and ``y = -x1 + 1.2 * exp(x7) + N(0, 1)``
    in the other. Within a group the predictors are independent normals, with means from
    N(0, 1) and variances from an inverse gamma (2, 0.5), drawn anew for each sample. Only the
    relevant predictors differ between the groups.

    Parameters
    ----------
    n : int
        Number of rows.
    noise : float
        Standard deviation of further normal noise, added to the response.
    seed : int, SeedSequence or Generator, optional
        Source of random numbers. One seed gives the same predictors whatever ``noise`` is.

    Returns
    -------
    Sample
        The response and ten predictors, of which x1, x4 and x7 are relevant.
    """
    rng, n = _start(n, noise, seed)
    mean = rng.standard_normal((2, _PREDICTORS))
    sd = np.sqrt(0.5 / rng.gamma(2.0, size=(2, _PREDICTORS)))
    group = rng.integers(2, size=n)
    grouped = np.isin(np.arange(_PREDICTORS), _RELEVANT)
    second = np.outer(group, grouped).astype(bool)
    x = rng.normal(np.where(second, mean[1], mean[0]), np.where(second, sd[1], sd[0]))
    x1, x4, x7 = x[:, _RELEVANT].T
    y = np.where(group, rng.normal(-x1 + 1.2 * np.exp(x7)), rng.normal(0.8 * x1**2 - x4, 0.7))
    return _sample(rng, y, x, noise, _RELEVANT)


def four_clouds(n: int = 100, *, noise: float = 0.0, seed: Seed = None) -> Sample:
    """Simulate two independent variables that plot as four clouds.

    Each is an equal mixture of normals with means -1 and 1, and variance 0.2.

    Parameters
    ----------
    n : int
        Number of rows.
    noise : float
        Standard deviation of further normal noise, added to the response.
    seed : int, SeedSequence or Generator, optional
        Source of random numbers. One seed gives the same predictors whatever ``noise`` is.

    Returns
    -------
    Sample
        The response and one irrelevant predictor.
    """
    rng, n = _start(n, noise, seed)
    points = rng.normal(rng.choice([-1.0, 1.0], size=(n, 2)), np.sqrt(0.2))
    return _sample(rng, points[:, 0], points[:, 1:], noise)


def independent_normals(n: int = 100, *, noise: float = 0.0, seed: Seed = None) -> Sample:
    """Simulate a response and ten predictors, all independent standard normals.

    Parameters
    ----------
    n : int
        Number of rows.
    noise : float
        Standard deviation of further normal noise, added to the response.
    seed : int, SeedSequence or Generator, optional
        Source of random numbers. One seed gives the same predictors whatever ``noise`` is.

    Returns
    -------
    Sample
        The response and ten irrelevant predictors.
    """
    rng, n = _start(n, noise, seed)
    return _sample(rng, rng.standard_normal(n), rng.standard_normal((n, _PREDICTORS)), noise)


def shuffled(case: Scenario, *, seed: np.random.Generator) -> Sample:
    """Break the response's link to predictors that, unlike the paper's nulls, stay dependent."""
    sample = case(seed=seed)
    endog = sample.endog.sample(frac=1, random_state=seed, ignore_index=True)
    return Sample(endog, sample.exog, relevant=())


def _start(n: int, noise: float, seed: Seed) -> tuple[np.random.Generator, int]:
    if not (n >= 1 and float(n).is_integer()):
        raise ValueError(f"n must be a whole number of at least 1, not {n!r}.")
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise must be a standard deviation, 0 or more, not {noise!r}.")
    return np.random.default_rng(seed), int(n)


def _correlated(rng: np.random.Generator, n: int) -> NDArray[np.float64]:
    covariance = toeplitz(CORRELATION ** np.arange(_PREDICTORS))
    return rng.multivariate_normal(np.zeros(_PREDICTORS), covariance, n, method="cholesky")


def _sample(
    rng: np.random.Generator,
    y: NDArray[np.float64],
    x: NDArray[np.float64],
    noise: float,
    relevant: tuple[int, ...] = (),
) -> Sample:
    return as_sample(rng.normal(y, noise), as_predictors(x), tuple(f"x{j + 1}" for j in relevant))
