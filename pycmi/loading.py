"""Opening saved results."""

from typing import Any, BinaryIO

from pycmi.models.base import Model, restore
from pycmi.models.cmi import CMI
from pycmi.models.kunihama_dunson import KunihamaDunson
from pycmi.results import graph_storage, storage
from pycmi.results.fitted import CMIResults
from pycmi.results.graphs import results_of
from pycmi.sampling.archive import FilePath

_MODELS: dict[str, type[Model]] = {"CMI": CMI, "KunihamaDunson": KunihamaDunson}


def load(path: FilePath | BinaryIO | bytes) -> CMIResults | Any:
    """Read results that ``save`` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : path, binary file object or bytes
        The saved results.

    Returns
    -------
    CMIResults
        The same numbers as were saved, ready for new questions. A graph or the check of a
        diagram comes back as ``graph`` or ``check_dag`` returned it.

    Raises
    ------
    DataError
        If the file is of another kind, incomplete, altered, or from a newer pycmi.

    Examples
    --------
    With the ``results`` of the example in `CMIResults`:

    >>> results.save("fit.pycmi")
    >>> pycmi.load("fit.pycmi").selected
    ['x1', 'x4', 'x7']
    """
    with storage.FORMAT.read(path) as (header, arrays):
        if graph_storage.holds_network(header):
            return results_of(graph_storage.read(header, arrays))
        saved = storage.read(header, arrays)
        return restore(_MODELS[saved.model.kind], saved)
