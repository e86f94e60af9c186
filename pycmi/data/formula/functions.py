"""The functions that a formula may call, and the numbers that they are given."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from pycmi.data.design import Design, earlier_rows
from pycmi.data.names import listing
from pycmi.exceptions import DataWarning


def widened(series: pd.Series, *, whole: bool) -> pd.Series:
    """Return numbers as float64, so that their storage plays no part, or ``whole`` ones as such."""
    if isinstance(series.dtype, pd.SparseDtype):
        series = pd.Series(np.asarray(series), series.index)
    if series.dtype == object:
        series = series.mask(np.array([cell is np.ma.masked for cell in series], dtype=bool))
        held = pd.api.types.infer_dtype(series)
        if held in ("boolean", "integer", "floating", "mixed-integer-float", "decimal"):
            series = pd.Series(series.to_numpy(object, na_value=np.nan), series.index)
            dtypes: dict[str, Any] = {"boolean": "boolean", "integer": "Int64"}
            series = series.astype(dtypes.get(held, float))
    if series.dtype.kind in "iu" and whole:
        return series.astype("Int64" if series.hasnans else "int64")
    if series.dtype.kind not in "iuf":
        return series
    values = series.to_numpy(np.float64, na_value=np.nan)
    width = getattr(series.dtype, "itemsize", 8)
    if series.dtype.kind == "f" and width < 8:  # By their digits, so that 0.1 stays 0.1.
        distinct, codes = np.unique(values.astype(f"f{width}"), return_inverse=True)
        values = distinct.astype(str).astype(np.float64)[codes]
    return pd.Series(values, series.index)


def for_arithmetic(value: Any, *, text_too: bool) -> Any:
    """Return true and false as 1 and 0, which NumPy would add as "or", and digits as numbers."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "b":
        return value.astype(np.float64)
    if isinstance(value, pd.Series) and value.dtype.kind in ("bOU" if text_too else "b"):
        try:
            return value.astype("Float64" if value.dtype.kind == "b" else float).astype(float)
        except (TypeError, ValueError):
            pass
    return value


def _scaling(x: Any, center: Any = True, scale: Any = True, ddof: float = 1) -> tuple[float, float]:
    values = np.asarray(x, np.float64)
    values = values[~np.isnan(values)]
    if not len(values):
        return 0.0, 1.0
    middle = values.mean() if center is True else center
    if scale is True:
        scale = np.sqrt(np.sum((values - middle) ** 2) / max(len(values) - ddof, 1))
    return float(middle), float(scale or 1)


def _standardizing(
    x: Any, center: Any = True, rescale: Any = True, ddof: float = 0
) -> tuple[float, float]:
    return _scaling(x, center, rescale, ddof)


# Each returns what to subtract, and then what to divide by.
SCALINGS: dict[str, Callable[..., tuple[float, float]]] = {
    "scale": _scaling,
    "center": lambda x: _scaling(x, scale=False),
    "standardize": _standardizing,
}


def _scaled_by(scaling: Callable[..., tuple[float, float]]) -> Callable[..., Any]:
    def scaled(x: Any, *args: Any, **options: Any) -> Any:
        middle, spread = scaling(x, *args, **options)
        return (x - middle) / spread

    return scaled


def _categories(
    values: Any,
    categories: Any = None,
    ordered: bool | None = None,
    *,
    levels: Any = None,
) -> pd.Categorical:
    values = pd.Series(values)
    if values.dtype.kind == "f" and values.dropna().abs().lt(2**53).all():
        values = values if values.dropna().mod(1).any() else values.astype("Int64")
    levels = categories if levels is None else levels
    if levels is not None and len(strays := values[~values.isin(levels)].dropna().unique()):
        message = f"its levels leave out {listing(strays.tolist())}, which now count as missing"
        warnings.warn(message, DataWarning, stacklevel=1)
        values = values.where(values.isin(levels))
    return pd.Categorical(values, levels, ordered)


def lag(design: Design, values: Any, k: int = 1, *, offset: int | None = None) -> Any:
    series, steps = pd.Series(values), k if offset is None else offset
    shifted = series.shift(steps)
    if design.dependent:
        earlier = earlier_rows(design, len(series), steps)
        shifted = series.reset_index(drop=True).reindex(earlier).set_axis(series.index)
    return shifted if isinstance(values, pd.Series) else shifted.to_numpy()


FUNCTIONS: dict[str, Any] = {
    **TRANSFORMS,
    **{name: _scaled_by(scaling) for name, scaling in SCALINGS.items()},
    "C": _categories,
    "exp10": lambda x: 10.0**x,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
}
