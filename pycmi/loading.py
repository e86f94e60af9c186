"""Opening saved results."""

from typing import BinaryIO

from pycmi.models.base import Model, restore
from pycmi.models.cmi import CMI
from pycmi.models.kunihama_dunson import KunihamaDunson
from pycmi.results import storage
from pycmi.results.fitted import CMIResults
from pycmi.sampling.archive import FilePath

_MODELS: dict[str, type[Model]] = {"CMI": CMI, "KunihamaDunson": KunihamaDunson}


def load(path: FilePath | BinaryIO | bytes) -> CMIResults:
    """Read results that ``CMIResults.save`` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : path, binary file object or bytes
        The saved results.

    Returns
    -------
    CMIResults
        The same numbers as were saved, ready for new questions.

    Raises
    ------
    DataError
        If the file is of another kind, incomplete, altered, or from a newer pycmi.
    """
    with storage.FORMAT.read(path) as (header, arrays):
        saved = storage.read(header, arrays)
        return restore(_MODELS[saved.model.kind], saved)
