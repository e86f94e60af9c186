import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def chain():
    """y depends on z and on cause; proxy only follows z."""
    z, cause, *noise = np.random.default_rng(0).normal(size=(4, 150))
    y = z + cause + noise[0] / 2
    return pd.DataFrame({"y": y, "z": z, "cause": cause, "proxy": z + noise[1]})
