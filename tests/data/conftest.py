import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def data(rng):
    """y depends on `a` alone."""
    a, b, noise = rng.standard_normal((3, 120))
    return pd.DataFrame({"y": 2 * a + noise, "a": a, "b": b, "k": rng.poisson(3, 120)})
