import numpy as np
import pytest

from pycmi.inference.shapes import shape

X = np.linspace(-2, 2, 25)


@pytest.mark.parametrize(
    ("curve", "joint", "spread", "word"),
    [
        (np.exp(X), 0, 0, "rising"),
        (X - 3 * (X == 0), 0, 0, "rising"),
        (-1.0 * (X > 0), 1, 5, "falling"),
        ((X - 0.5) ** 2, 0, 0, "curved"),
        ((X - 1) ** 2, 0, 0, "falling"),  # Its turn holds under 2% of the variance.
        (0.1 * X, 1, 0.5, "interaction"),
        (0 * X, 0.1, 0.5, "spread"),
    ],
)
def test_a_curve_gets_its_word(curve, joint, spread, word):
    draws = curve - curve.mean() + 0.01 * np.random.default_rng(0).standard_normal((50, 1, len(X)))
    assert shape(draws, np.full(len(X), 1 / len(X)), True, joint, spread) == word
