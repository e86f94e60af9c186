import numpy as np
import pandas as pd
import pytest

from pycmi import CMI

KINDS = ["continuous", "inflated", "count", "binary", "ordinal", "categorical"]


def of_kind(kind, latent):
    """Turn roughly standard normal values into a kind of column."""
    return {
        "continuous": np.exp(latent),
        "inflated": np.maximum(latent + 0.4, 0),
        "count": np.floor(np.exp(2 + latent)),
        "binary": (latent > 0.4).astype(float),
        "ordinal": np.digitize(latent, [-1, 0, 0.5, 1.2]).astype(float),
        "categorical": np.array([*"bdac"], object)[np.digitize(latent, [-0.8, 0, 1])],
    }[kind]


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture(scope="session")
def mixed_table():
    """Make responses and predictors of some kinds. Each predictor is named after its kind."""

    def make(responses, predictors=KINDS, rows=80, missing=0.0):
        rng = np.random.default_rng(0)
        latent = 0.8 * rng.normal(size=(len(predictors), rows)) + 0.6 * rng.normal(size=rows)
        signal = latent.sum(axis=0) / latent.sum(axis=0).std()
        noise = 0.4 * np.exp(latent[0] / 2) * rng.standard_t(4, (len(responses), rows))
        y = {f"y{r}": of_kind(kind, 0.9 * signal + noise[r]) for r, kind in enumerate(responses)}
        x = {kind: of_kind(kind, values) for kind, values in zip(predictors, latent, strict=True)}
        frames = pd.DataFrame(y), pd.DataFrame(x)
        return [frame.mask(rng.random(frame.shape) < missing) for frame in frames]

    return make


@pytest.fixture(scope="session")
def gappy_model(mixed_table):
    responses, predictors = ["inflated", "categorical"], ["continuous", "categorical", "count"]
    return CMI(*mixed_table(responses, predictors, rows=70, missing=0.05))


@pytest.fixture
def gappy_mixture(gappy_model):
    return gappy_model._mixture


@pytest.fixture
def gappy(gappy_mixture):
    """A mixture with two responses, classes, experts and gaps, and a state that has settled."""
    rng = np.random.default_rng(1)
    state = gappy_mixture.start(rng)
    gappy_mixture.advance(state, rng, 30, 1)
    return gappy_mixture, state
