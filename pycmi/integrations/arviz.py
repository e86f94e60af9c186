"""Posterior draws in the container that ArviZ reads."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pycmi.extras import require

if TYPE_CHECKING:
    from pycmi import CMIResults


def to_arviz(results: "CMIResults") -> Any:
    """Return the draws as the variable ``cmi``, by chain, draw and predictor."""
    arviz, xarray = require("arviz", "arviz"), require("xarray", "arviz")
    chains, draws, _ = results.draws.shape
    posterior = xarray.Dataset(
        {"cmi": (("chain", "draw", "predictor"), results.draws.copy(), {"units": "nats"})},
        coords={
            "chain": np.arange(chains),
            "draw": np.arange(draws),
            "predictor": [str(name) for name in results.params.index],
        },
        attrs={"inference_library": "pycmi"},
    )
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(posterior=posterior)
    return xarray.DataTree.from_dict({"posterior": posterior})
