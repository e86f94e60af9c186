"""Posterior draws in the container that ArviZ reads."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pycmi.extras import require
from pycmi.sampling.posterior import Draws


def to_arviz(information: Draws, names: Sequence[Hashable]) -> Any:
    """Return the draws as the variable ``cmi``, by chain, draw and predictor."""
    arviz, xarray = require("arviz", "arviz"), require("xarray", "arviz")
    chains, draws, _ = information.shape
    posterior = xarray.Dataset(
        {"cmi": (("chain", "draw", "predictor"), information.copy(), {"units": "nats"})},
        coords={
            "chain": np.arange(chains),
            "draw": np.arange(draws),
            "predictor": [str(name) for name in names],
        },
        attrs={"inference_library": "pycmi"},
    )
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(posterior=posterior)
    return xarray.DataTree.from_dict({"posterior": posterior})
