"""The built-in scenarios: simulated designs at set numbers of rows."""

import os
from collections.abc import Iterable
from functools import partial

from pycmi.datasets import case1, case2, case3, load_crime
from pycmi.datasets.simulated.sample import Scenario
from pycmi.datasets.simulated.varied import (
    binary,
    curved,
    gaps,
    heavy,
    hetero,
    mixed,
    null,
    real,
    weak,
    wide,
)

_SIZES: list[tuple[Scenario, tuple[int, ...]]] = [
    *((case, (100, 500, 2000)) for case in (case1, case2, case3)),
    (curved, (500, 2000)),
    *((design, (500,)) for design in (heavy, hetero, real, mixed, binary, gaps)),
    (weak, (5000,)),
    (wide, (300,)),
    (null, (300,)),
]
DESIGNS = {f"{design.__name__}-{n}": (design, n) for design, sizes in _SIZES for n in sizes}


def get_scenarios(
    names: Iterable[str] | None = None, *, crime: str | os.PathLike[str] | None = None
) -> dict[str, Scenario]:
    """Return built-in scenarios.

    Parameters
    ----------
    names : list of str, optional
        Designs with their numbers of rows, such as ``"curved-500"``. By default, all.
    crime : path, optional
        The file for `pycmi.datasets.load_crime`, from which ``real-500`` takes its predictors.

    Returns
    -------
    dict
        For each name, a function ``scenario(seed=generator)`` that returns a
        `pycmi.datasets.Sample`.

    Raises
    ------
    ValueError
        If there is no such scenario.
    """
    scenarios: dict[str, Scenario] = {}
    for name in DESIGNS if names is None else names:
        if name not in DESIGNS:
            raise ValueError(f"Unknown scenario {name!r}. Choose from {', '.join(DESIGNS)}.")
        design, n = DESIGNS[name]
        data = {"census": load_crime(crime).predictors} if design is real else {}
        scenarios[name] = partial(design, n, **data)
    return scenarios
