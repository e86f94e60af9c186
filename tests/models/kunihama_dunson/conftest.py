import numpy as np
import pandas as pd
import pytest

from pycmi import KunihamaDunson


def on_scale(scale, latent):
    """Turn roughly standard normal values into values of a scale."""
    return {
        "continuous": 3 * latent - 40,
        "positive": np.exp(latent),
        "count": np.floor(np.exp(1.5 + 2 * latent)),
        "percent": np.clip(45 + 45 * latent, 0, 100),
        "binary": latent > 0.4,
        "ordinal": np.digitize(latent, [-1, 0, 0.5, 1.2]),
    }[scale]


SCALES = ["continuous", "positive", "count", "percent", "binary", "ordinal"]


@pytest.fixture(params=SCALES)
def scale(request):
    return request.param


@pytest.fixture
def mixed_model():
    """Make a model with one predictor named after each scale, and some missing responses."""

    def make(response, rows=150, predictors=SCALES, **options):
        rng = np.random.default_rng(0)
        latent = 0.8 * rng.normal(size=(rows, len(predictors))) + 0.6 * rng.normal(size=(rows, 1))
        signal = latent.sum(axis=1) / latent.sum(axis=1).std()
        y = on_scale(response, 0.9 * signal + 0.4 * rng.normal(size=rows)).astype(float)
        y[::9] = np.nan
        x = pd.DataFrame({s: on_scale(s, v) for s, v in zip(predictors, latent.T, strict=True)})
        return KunihamaDunson(y, x, scales={"y": response} | {s: s for s in predictors}, **options)

    return make
