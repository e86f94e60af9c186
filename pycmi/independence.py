"""A single test of conditional independence, straight from the data."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data.design import design_columns
from pycmi.data.frames import as_frame, has_index, shared_index
from pycmi.data.names import require_distinct
from pycmi.data.table import Table
from pycmi.data.validation import table_from_frames
from pycmi.exceptions import DataError, warn
from pycmi.inference.question import find_names, require_disjoint
from pycmi.models.base import Model, from_table, run_test
from pycmi.models.cmi import CMI
from pycmi.results.tested import CITestResult


def ci_test(
    y: Any,
    x: Any,
    z: Any = None,
    *,
    data: Any = None,
    model: type[Model] = CMI,
    scales: Mapping[Any, str] | None = None,
    missing: str = "model",
    components: int | None = None,
    prior: Any = None,
    groups: Any = None,
    time: Any = None,
    freq_weights: Any = None,
    weights: Any = None,
    status: Any = None,
    **fit_options: Any,
) -> CITestResult:
    """Test whether y and x are independent given z, and measure how far they are from it.

    Parameters
    ----------
    y, x : array_like, or names in ``data``
        The two sides of the test, each of one column or several.
    z : array_like, or names in ``data``, optional
        The columns to condition on. If there are none that vary, the test is marginal.
    data : DataFrame, optional
        The table that holds the columns, if they are given by name.
    model : type
        ``pycmi.CMI``, or ``pycmi.KunihamaDunson`` for one response.
    scales, missing, components, prior
        As in the model's constructor. Unnamed columns are ``y``, ``x`` and ``z``, numbered
        from 1 where there are several.
    groups, time, freq_weights, weights, status : array_like, or a name in ``data``, optional
        How the rows were collected, as in `CMI`.
    **fit_options
        The arguments of ``fit``, such as ``seed``.

    Returns
    -------
    CITestResult
        The posterior of I(y; x | z), in nats.

    Raises
    ------
    DataError
        If the data cannot be used.

    Examples
    --------
    >>> sample = pycmi.datasets.case2(200, seed=0)  # x2 is related to y only through others
    >>> x, z = sample.exog["x2"], sample.exog[["x1", "x4", "x7"]]
    >>> answer = pycmi.ci_test(sample.endog, x, z, seed=0)
    >>> answer.reject, round(answer.pvalue, 2)
    (False, 0.96)
    """
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise TypeError(f"model must be pycmi.CMI or pycmi.KunihamaDunson, not {model!r}.")
    table, tested = table_for_test(
        y,
        x,
        z,
        data,
        scales,
        missing,
        groups=groups,
        time=time,
        freq_weights=freq_weights,
        weights=weights,
        status=status,
    )
    unfitted = from_table(model, table, components, prior)
    warn(table.notes)
    return run_test(unfitted, tested, **fit_options)


def table_for_test(
    y: Any, x: Any, z: Any, data: Any, scales: Mapping[Any, str] | None, missing: str, **design: Any
) -> tuple[Table, list[Hashable]]:
    """Return the table of y on x and z, and the names of x in it."""
    roles = {"y": y, "x": x} if _is_empty(z) else {"y": y, "x": x, "z": z}
    source = pd.DataFrame() if data is None else as_frame(data, "data", "x")
    frames = _from_values(roles) if data is None else _from_names(roles, source)
    responses, tested, *given = frames
    require_disjoint(tested.columns, [name for frame in given for name in frame.columns])
    labelled = any(map(has_index, roles.values() if data is None else [data]))
    rows = responses if labelled else range(len(responses))
    table = table_from_frames(
        responses,
        pd.concat([tested, *given], axis=1),
        scales=scales,
        missing=missing,
        unused=list(source.columns),
        design=design_columns(design, None if data is None else source, rows),
        source=source,
    )
    return table, list(tested.columns)


def _is_empty(z: Any) -> bool:
    if isinstance(z, list | tuple | Mapping):
        return len(z) == 0
    return z is None or 0 in np.shape(z)[-1:]


def _from_values(roles: dict[str, Any]) -> list[pd.DataFrame]:
    for role, value in roles.items():
        if isinstance(value, str):
            raise DataError(f"{role} is the name {value!r}, so give the table as data=.")
    frames = {role: as_frame(v, role, role, number_single=False) for role, v in roles.items()}
    index = shared_index(
        {role: f if has_index(roles[role]) else range(len(f)) for role, f in frames.items()}
    )
    return [frame.set_axis(index) for frame in frames.values()]


def _from_names(roles: dict[str, Any], data: pd.DataFrame) -> list[pd.DataFrame]:
    names = tuple(data.columns)
    require_distinct(names)
    for role, wanted in roles.items():
        if isinstance(wanted, pd.DataFrame) or getattr(wanted, "size", 0) > len(names):
            raise DataError(f"{role} holds values. Either give names, or leave out data=.")
    return [data[find_names(wanted, names, "column")] for wanted in roles.values()]
