"""Compiled samplers and information functionals, built from cython_ext/."""

from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_FOLDER = Path(__file__).parent

if not any("".join(path.suffixes) in EXTENSION_SUFFIXES for path in _FOLDER.rglob("*")):
    raise ModuleNotFoundError(
        f"Python found pycmi's source in {_FOLDER.parent}, which is not compiled for this Python. "
        "If you have installed pycmi, start Python in another folder, since the source hides the "
        "installed package. To work in the clone, compile it in place: pip install -e .",
        name=__name__,
    )
