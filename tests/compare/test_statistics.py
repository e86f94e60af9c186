"""Each statistic against a direct transcription of its definition."""

import numpy as np
import pytest

from pycmi.compare.competitors import STATISTICS


def gram(points, order, power):
    differences = points[:, None] - points
    euclidean = np.linalg.norm(differences, axis=2)
    bandwidth = np.median(euclidean[euclidean > 0])
    return np.exp(-((np.linalg.norm(differences, order, axis=2) / bandwidth) ** power))


def plain_cm(y, x, z):
    def cdf(*columns):
        points = np.column_stack(columns)
        return np.array([np.mean([np.all(other <= row) for other in points]) for row in points])

    return np.mean((cdf(y, x, z) * cdf(z) - cdf(x, z) * cdf(y, z)) ** 2)


def plain_ncco(y, x, z):
    n = len(y)
    centre, epsilon = np.eye(n) - 1 / n, 1 / n

    def operator(*columns):
        centred = centre @ gram(np.column_stack(columns), 2, 2) @ centre
        return centred @ np.linalg.inv(centred + n * epsilon * np.eye(n))

    r_yz, r_xz, r_z = operator(y, z), operator(x, z), operator(z)
    return np.trace(r_yz @ r_xz - 2 * r_yz @ r_xz @ r_z + r_yz @ r_z @ r_xz @ r_z)


def plain_aqm(y, x, z):
    n = len(y)
    penalty = 1 / n

    def hat(*columns):
        k = gram(np.column_stack(columns), 1, 1)
        return k @ np.linalg.inv(k.T @ k + n * penalty * np.eye(n)) @ k.T

    indicators = np.array([[y[i] <= y[k] for k in range(n)] for i in range(n)])
    return np.linalg.norm((hat(z) - hat(x, z)) @ indicators, "fro") ** 2 / n**2


PLAIN = {"CM": plain_cm, "NCCO": plain_ncco, "AQM": plain_aqm}


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("decimals", [0, 8], ids=["ties", "distinct"])
@pytest.mark.parametrize("width", [1, 3])
def test_statistic_is_its_definition(name, decimals, width):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(30, width)).round(decimals)
    x = rng.normal(z[:, 0]).round(decimals)
    responses = rng.normal(np.column_stack([x, z[:, 0] ** 2])).round(decimals)
    measure = STATISTICS[name](responses, z)
    for column in (x, rng.permutation(x)):
        expected = [PLAIN[name](y, column, z) for y in responses.T]
        assert min(expected) > 0
        np.testing.assert_allclose(measure(column), expected, rtol=1e-9)
