"""The three measures of conditional dependence that the paper competes against.

Each takes responses (one a column) and the conditioning columns z. It factorises all that does
not involve x, and returns a function from x to one statistic per response. A permutation of x
then costs at most one new factorisation, however many responses there are.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.spatial.distance import pdist, squareform

from pycmi.compare.method import Array

Statistic = Callable[[Array, Array], Callable[[Array], Array]]


def cramer_von_mises(responses: Array, z: Array) -> Callable[[Array], Array]:
    """Mean over rows of (F(y,x,z) F(z) - F(x,z) F(y,z))², after Linton and Gozalo (1996)."""
    n = len(z)
    below = np.ones((n, n), dtype=bool)
    for column in z.T:
        below &= column <= column[:, None]
    upper, lower = np.nonzero(below)

    def count(pairs: NDArray[np.bool_]) -> Array:
        return np.asarray(np.bincount(upper, pairs, n), dtype=float)

    below_y = [y[lower] <= y[upper] for y in responses.T]
    count_z, count_yz = below.sum(axis=1), np.array([count(pairs) for pairs in below_y])

    def measure(x: Array) -> Array:
        below_x = x[lower] <= x[upper]
        count_xyz = np.array([count(below_x & pairs) for pairs in below_y])
        # Whole counts until the last step, so that equal statistics compare as equal.
        return np.asarray(np.sum((count_xyz * count_z - count(below_x) * count_yz) ** 2, 1) / n**5)

    return measure


def cross_covariance(responses: Array, z: Array) -> Callable[[Array], Array]:
    """Squared norm of the normalised conditional cross-covariance (Fukumizu et al. 2008).

    With R = G (G + I)⁻¹ for a centred Gaussian Gram matrix G, it is the inner product of R_xz
    with (I - R_z) R_yz (I - R_z).
    """
    identity = np.eye(len(z))
    squares_z = pdist(z, "sqeuclidean")

    def residual(squares: Array) -> Array:
        gram = _gram(squares / _bandwidth(squares) ** 2)
        means = gram.mean(axis=0)
        gram -= means
        gram -= (means - means.mean())[:, None]
        return _regularised_inverse(gram)

    def smoother(column: Array) -> Array:
        return identity - residual(squares_z + pdist(column[:, None], "sqeuclidean"))

    residual_z = residual(squares_z)
    weights = np.array([(residual_z @ smoother(y) @ residual_z).ravel() for y in responses.T])
    return lambda x: weights @ smoother(x).ravel()


def asymmetric_quadratic(responses: Array, z: Array) -> Callable[[Array], Array]:
    """Mean squared change in the fitted F(y | z) when x joins z (Seth and Príncipe 2012).

    With H = K (K² + I)⁻¹ K for a Laplacian Gram matrix K, and U_ik = 1(y_i ≤ y_k), it is
    ‖(H_z - H_xz) U‖² / n². Multiplying by U is a running sum in the order of y.
    """
    blocks_z, squares_z = pdist(z, "cityblock"), pdist(z, "sqeuclidean")

    def residual(gaps: Array | float) -> Array:
        gram = _gram((blocks_z + gaps) / _bandwidth(squares_z + gaps**2))
        return _regularised_inverse(gram.T @ gram)

    def spread(change: Array, y: Array) -> float:
        order = np.argsort(y)
        _, starts, ties = np.unique(y[order], return_index=True, return_counts=True)
        # NumPy's cumsum down the columns of a large matrix is several times slower than this loop.
        running, total = np.zeros(len(y)), 0.0
        for start, count in zip(starts.tolist(), ties.tolist(), strict=True):
            for row in order[start : start + count]:
                running += change[row]
            total += count * float(running @ running)
        return total

    residual_z = residual(0.0)

    def measure(x: Array) -> Array:
        change = residual(pdist(x[:, None], "cityblock")) - residual_z
        return np.array([spread(change, y) / len(z) ** 2 for y in responses.T])

    return measure


def _bandwidth(squares: Array) -> float:
    """The median non-zero Euclidean distance, which the authors' code uses for both kernels."""
    positive = np.sqrt(squares[squares > 0])
    return float(np.median(positive, overwrite_input=True)) if positive.size else 1.0


def _gram(exponents: Array) -> Array:
    gram = squareform(np.exp(-exponents))
    np.fill_diagonal(gram, 1.0)
    return gram


def _regularised_inverse(matrix: Array) -> Array:
    """Return (matrix + I)⁻¹ for a positive semidefinite matrix, which is overwritten."""
    matrix[np.diag_indices_from(matrix)] += 1.0
    factor, _ = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    triangle, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    inverse: Array = np.add(triangle, triangle.T, order="C")
    inverse[np.diag_indices_from(inverse)] /= 2
    return inverse
