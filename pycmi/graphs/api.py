"""``graph`` and ``check_dag``."""

from collections.abc import Mapping
from typing import Any

from pycmi.data.design import ARGUMENTS
from pycmi.data.frames import as_frame
from pycmi.graphs.analysis import Analysis
from pycmi.graphs.nodes import Nodes
from pycmi.models.base import describe_origin
from pycmi.results.graphs import DagResults, GraphResults


def graph(
    data: Any,
    *,
    fdr: float = 0.05,
    scales: Mapping[Any, str] | None = None,
    missing: str = "model",
    groups: Any = None,
    time: Any = None,
    freq_weights: Any = None,
    weights: Any = None,
    status: Mapping[Any, Any] | None = None,
    **options: Any,
) -> GraphResults:
    """Find the pairs of columns that depend on each other given all the rest.

    Each column is the response of one fit of `CMI`, so each pair is tested in both directions.
    The order of the columns plays no part.

    Parameters
    ----------
    data : DataFrame or array_like
        The columns. Identifiers, dates and free text are left out, with a warning.
    fdr : float
        The expected share of false edges among those selected.
    scales, missing
        As in `CMI`.
    groups, time, freq_weights, weights : array_like or name, optional
        How the rows were collected, as in `CMI`. A column that serves so is no node.
    status : mapping, optional
        One censored column and its status, such as ``{"days": "died"}``. The pairs of other
        columns are then not conditioned on it.
    **options
        ``components`` and ``prior``, as in `CMI`, and the arguments of ``fit``, such as ``seed``.
        ``n_jobs``, ``progress``, ``checkpoint`` and ``max_time`` apply to all the fits together.

    Returns
    -------
    GraphResults
        ``edges`` has a row for every pair. There are also ``summary``, ``plot``,
        ``to_networkx``, ``report`` and ``save``.

    Raises
    ------
    DataError
        If the data cannot be used, or the checkpoint belongs to another run.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> steps = np.random.default_rng(0).standard_normal((200, 3))
    >>> chain = pd.DataFrame(steps.cumsum(axis=1), columns=["a", "b", "c"])
    >>> pycmi.graph(chain, seed=0, n_jobs=1).edges[["a", "b", "selected"]]
       a  b  selected
    0  a  b      True
    1  a  c     False
    2  b  c      True
    """
    analysis = Analysis(describe_origin(data, scales, missing), **options)
    design = _design(groups, time, freq_weights, weights, status)
    return analysis.graph(Nodes(as_frame(data, "data", "x"), None, scales, missing, design), fdr)


def check_dag(
    dag: Any,
    data: Any,
    *,
    alpha: float = 0.05,
    scales: Mapping[Any, str] | None = None,
    missing: str = "model",
    groups: Any = None,
    time: Any = None,
    freq_weights: Any = None,
    weights: Any = None,
    status: Mapping[Any, Any] | None = None,
    **options: Any,
) -> DagResults:
    """Test whether the data contradict a causal diagram, and find the arrows that it lacks.

    Parameters
    ----------
    dag : pairs, networkx.DiGraph or str
        The diagram, as (cause, effect) pairs, as a graph, or in dagitty's text. A node that is
        not measured has the attribute ``latent=True`` in a graph, and ``[latent]`` in the text.
    data : DataFrame or array_like
        A column for each measured node. Other columns are ignored.
    alpha : float
        The chance of rejecting a true diagram, over all of its tests.
    scales, missing, groups, time, freq_weights, weights, status
        As in `graph`. A censored node can only be an effect.
    **options
        As in `graph`.

    Returns
    -------
    DagResults
        ``reject`` is the verdict, ``tests`` has a row for each missing arrow that can be tested,
        and ``edges`` one for each arrow drawn. There are also ``summary``, ``plot``, ``report``
        and ``save``.

    Raises
    ------
    DataError
        If the diagram has a cycle or an unknown name, or the data cannot be used.

    Examples
    --------
    With the ``chain`` of the example in `graph`:

    >>> pycmi.check_dag("dag { a -> b -> c }", chain, seed=0, n_jobs=1).reject
    False
    """
    from pycmi.graphs.diagram import Diagram  # Late, as it loads NetworkX.

    analysis = Analysis(describe_origin(data, scales, missing), **options)
    frame = as_frame(data, "data", "x")
    diagram = Diagram(dag, list(frame.columns))
    design = _design(groups, time, freq_weights, weights, status)
    return analysis.check(Nodes(frame, diagram.measured, scales, missing, design), diagram, alpha)


def _design(*values: Any) -> dict[str, Any]:
    return dict(zip(ARGUMENTS, values, strict=True))
