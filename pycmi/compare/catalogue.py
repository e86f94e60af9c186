"""The built-in methods, by name."""

from collections.abc import Callable
from functools import partial

import pycmi
from pycmi.compare import competitors, peers
from pycmi.compare.method import Method
from pycmi.compare.models import from_model

# The paper ran one chain; KunihamaDunson's defaults hold its run length.
_CONDITIONAL: dict[str, Callable[[], Method]] = {
    "CMI": lambda: from_model(pycmi.CMI),
    "KunihamaDunson": lambda: from_model(pycmi.KunihamaDunson, chains=1),
    "Lasso": lambda: competitors.LASSO,
    **{name: partial(competitors.permutation_method, name) for name in competitors.STATISTICS},
    "FisherZ": lambda: peers.causal_learn("fisherz"),
    "KCI": lambda: peers.causal_learn("kci"),
    "RCIT": lambda: peers.causal_learn("rcit"),
    "CMIknn": lambda: peers.CMIKNN,
    "GCM": lambda: peers.GCM,
    "PCM": lambda: peers.PCM,
}
_JOINT: dict[str, Callable[[], Method]] = {
    "CMI": lambda: from_model(pycmi.CMI, joint=True),
    "KunihamaDunson": lambda: from_model(pycmi.KunihamaDunson, joint=True, chains=1),
    "HHG": lambda: peers.HHG,
    "HHG-hyppo": lambda: peers.HHG_HYPPO,
}


def get_method(name: str, *, joint: bool = False) -> Method:
    """Return a built-in method.

    Parameters
    ----------
    name : str
        One of pycmi's models, ``CMI`` and ``KunihamaDunson``; the paper's competitors, ``Lasso``,
        ``CM``, ``NCCO`` and ``AQM``; or a peer: ``FisherZ``, ``KCI``, ``RCIT``, ``CMIknn``,
        ``GCM`` and ``PCM``.
    joint : bool
        Return a test of all predictors at once: one of the two models, ``HHG`` (through R) or
        ``HHG-hyppo``.

    Returns
    -------
    Method
        A missing package is reported when the method, or its ``engine``, is called.

    Raises
    ------
    ValueError
        If there is no such method.
    """
    methods = _JOINT if joint else _CONDITIONAL
    if name not in methods:
        raise ValueError(f"Unknown method {name!r}. Choose from {', '.join(methods)}.")
    return methods[name]()
