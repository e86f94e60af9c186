"""Real tables, each as its response and its predictors, and decoys to add to them."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

from pycmi.datasets import load_crime
from pycmi.extras import require

Table = tuple[pd.Series, pd.DataFrame]


def from_sklearn(name: str, **options: bool) -> Table:
    bunch = getattr(require("sklearn.datasets", "sklearn"), f"load_{name}")(
        as_frame=True, **options
    )
    labels = bunch.get("target_names")
    return bunch.target if labels is None else bunch.target.map(labels.item), bunch.data


def from_statsmodels(name: str, response: str, *unused: str) -> Table:
    data = import_module(f"statsmodels.datasets.{name}").load_pandas().data
    return data[response], data.drop(columns=[response, *unused])


def schools() -> Table:
    """The share of a district's pupils above the national median, without the product columns."""
    above, x = from_statsmodels("star98", "NABOVE")
    share = above / (above + x.pop("NBELOW"))
    return share.rename("above"), x[[name for name in x if "_" not in name]]


def burglaries(path: Path | None = None) -> Table:
    """Burglaries a head, where they were reported."""
    crime = load_crime(path)
    rate = (crime.responses["burglaries"] / crime.predictors["population"]).dropna()
    return rate.rename("burglaries"), crime.predictors.loc[rate.index]


TABLES: dict[str, Callable[[], Table]] = {
    "wine": partial(from_sklearn, "wine"),
    "schools": schools,
    "diabetes": partial(from_sklearn, "diabetes", scaled=False),
    "cancer": partial(from_sklearn, "breast_cancer"),
    "election": partial(from_statsmodels, "anes96", "PID", "logpopul"),
    "affairs": partial(from_statsmodels, "fair", "affairs"),
    "crime": burglaries,
}


def decoys(y: pd.Series, x: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Make four noisy functions of the predictors whose ranks follow y's most closely.

    They resemble y, but their noise is fresh, so given x they say nothing about it.
    """
    ranks = stats.rankdata(x, axis=0)
    closeness = np.abs(np.corrcoef(stats.rankdata(y), ranks, rowvar=False)[0, 1:])
    best = stats.zscore(special.ndtri(ranks[:, np.argsort(-closeness)[:4]] / (len(x) + 1)))
    signals = {
        "copy": best[:, 0],
        "square": best[:, 1] ** 2,
        "product": best[:, 0] * best[:, 2],
        "total": best.sum(axis=1),
    }
    noisy = {f"decoy_{kind}": rng.normal(stats.zscore(s), 0.5) for kind, s in signals.items()}
    return pd.DataFrame(noisy, x.index)
