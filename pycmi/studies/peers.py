"""Both models against the tests of other packages, on the paper's cases and harder ones."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pycmi.studies import table1
from pycmi.studies.figures import plot_tradeoff
from pycmi.studies.measures import summarise
from pycmi.studies.plan import Findings, Plan, as_text
from pycmi.studies.scenarios import DESIGNS, get_scenarios

METHODS = (*table1.METHODS, "FisherZ", "KCI", "RCIT", "CMIknn", "GCM", "PCM", "CFI", "Knockoffs")

# Of every 40 data sets, how many a slow method gets at up to each number of rows.
_ROWS = (100, 500, 2000, 5000)
_OF_FORTY = {
    "KunihamaDunson": (40, 10, 3, 3),
    "KCI": (40, 10, 1, 0),
    **dict.fromkeys(("CM", "NCCO", "AQM"), (40, 2, 0, 0)),
    **dict.fromkeys(("GCM", "PCM"), (20, 3, 1, 0)),
    "CMIknn": (3, 1, 0, 0),
}
# Methods that cannot take a scenario's categories or gaps, or its width.
_LEFT_OUT = {
    "mixed-500": {"KunihamaDunson", "CM", "NCCO", "AQM"},
    "gaps-500": {"KunihamaDunson"},
    "wide-300": {"CMIknn"},  # About two hours a data set.
}
_PANELS = {
    "The paper's three cases, 100 rows": table1.CASES,
    "Four hard scenarios, 500 rows": ("curved-500", "heavy-500", "hetero-500", "real-500"),
}


def run(plan: Plan, scenarios: Sequence[str] | None = None, crime: Path | None = None) -> Findings:
    """Run the scenarios named in full, or else all of them, with fewer sets for slow methods."""
    sets = partial(_affordable, plan.sets) if scenarios is None else None
    replicates = plan.simulate(get_scenarios(scenarios, crime=crime), sets=sets)
    table = summarise(replicates)
    text = as_text(table, ["sets", "failed", "type1", "power", "cpu_seconds"])
    figures = {"peers": plot_tradeoff(replicates, _PANELS), "scenarios": plot_tradeoff(replicates)}
    return Findings(text, {"peers": table}, figures)


def _affordable(sets: int, scenario: str, method: str) -> int:
    if method in _LEFT_OUT.get(scenario, ()):
        return 0
    if method not in _OF_FORTY:
        return sets
    _, rows = DESIGNS[scenario]
    return math.ceil(sets * _OF_FORTY[method][bisect_left(_ROWS, rows)] / 40)
