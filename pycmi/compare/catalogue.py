"""The built-in methods, by name."""

import pycmi
from pycmi.compare import competitors, peers
from pycmi.compare.method import Method
from pycmi.compare.models import from_model

# The paper ran one chain; KunihamaDunson's defaults hold its run length.
_MODELS: dict[str, dict[str, int]] = {"CMI": {}, "KunihamaDunson": {"chains": 1}}


def get_method(
    name: str, *, joint: bool = False, permutations: int | None = None, **fit_options: int
) -> Method:
    """Return a built-in method.

    Parameters
    ----------
    name : str
        One of pycmi's models, ``CMI`` and ``KunihamaDunson``; the paper's competitors, ``Lasso``,
        ``CM``, ``NCCO`` and ``AQM``; or a peer: ``FisherZ``, ``KCI``, ``RCIT``, ``CMIknn``,
        ``GCM``, ``PCM``, ``CFI`` and ``Knockoffs``.
    joint : bool
        Return a test of all predictors at once: one of the two models, ``HHG`` (through R) or
        ``HHG-hyppo``.
    permutations : int, optional
        For ``CM``, ``NCCO``, ``AQM`` and ``HHG``. By default the paper's: 100, and 1,000 for HHG.
    **fit_options
        A run length for the two models, as in `from_model`; the other methods ignore it.
        ``KunihamaDunson`` runs one chain by default, as in the paper.

    Returns
    -------
    Method
        A missing package is reported when the method, or its ``engine``, is called.

    Raises
    ------
    ValueError
        If there is no such method.
    """
    if name in _MODELS:
        return from_model(getattr(pycmi, name), joint=joint, **(_MODELS[name] | fit_options))
    if permutations is not None and permutations < 1:
        raise ValueError(f"permutations must be at least 1, not {permutations!r}.")
    if joint:
        methods = _joint(permutations or peers.HHG_PERMUTATIONS)
    else:
        methods = _conditional(permutations or competitors.PERMUTATIONS)
    if name not in methods:
        raise ValueError(f"Unknown method {name!r}. Choose from {', '.join([*_MODELS, *methods])}.")
    return methods[name]


def _conditional(permutations: int) -> dict[str, Method]:
    tests = competitors.STATISTICS
    return {
        "Lasso": competitors.LASSO,
        **{name: competitors.permutation_method(name, permutations) for name in tests},
        "FisherZ": peers.causal_learn("fisherz"),
        "KCI": peers.causal_learn("kci"),
        "RCIT": peers.causal_learn("rcit"),
        "CMIknn": peers.CMIKNN,
        "GCM": peers.GCM,
        "PCM": peers.PCM,
        "CFI": peers.CFI,
        "Knockoffs": peers.KNOCKOFFS,
    }


def _joint(permutations: int) -> dict[str, Method]:
    return {"HHG": peers.hhg_in_r(permutations), "HHG-hyppo": peers.hhg_in_hyppo(permutations)}
