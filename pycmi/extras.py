"""Imports of optional dependencies."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it.

    Parameters
    ----------
    module : str
        What to import, such as ``"sklearn.base"``.
    extra : str
        The extra of pycmi that brings it.

    Returns
    -------
    module
        The imported module.

    Raises
    ------
    ImportError
        If the module, or one that it needs, is not installed. A module that is installed but
        fails to import keeps its own error.
    """
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This feature needs {error.name or module}, which is not installed. It comes with "
            f'the extra {extra!r}: pip install "pycmi[{extra}]"',
            name=error.name,
        ) from error
