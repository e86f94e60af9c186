"""Both models against the tests of other packages, on the paper's cases and harder ones."""

from collections.abc import Sequence
from pathlib import Path

from pycmi.studies import table1
from pycmi.studies.figures import plot_tradeoff
from pycmi.studies.measures import summarise
from pycmi.studies.plan import Findings, Plan, as_text
from pycmi.studies.scenarios import DESIGNS, get_scenarios

METHODS = (*table1.METHODS, "FisherZ", "KCI", "RCIT", "CMIknn", "GCM", "PCM")

_MAX_ROWS = {"CM": 500, "NCCO": 500, "AQM": 500, "CMIknn": 500, "KCI": 2000}
_NOT_COVERED = {
    "mixed-500": {"KunihamaDunson", "CM", "NCCO", "AQM"},
    "gaps-500": {"KunihamaDunson"},
}
_PANELS = {
    "The paper's three cases, 100 rows": table1.CASES,
    "Four hard scenarios, 500 rows": ("curved-500", "heavy-500", "hetero-500", "real-500"),
}


def run(plan: Plan, scenarios: Sequence[str] | None = None, crime: Path | None = None) -> Findings:
    """Run the scenarios named, or else all that each method covers in reasonable time."""
    replicates = plan.simulate(
        get_scenarios(scenarios, crime=crime),
        skip=lambda scenario, method: scenarios is None and _out_of_reach(scenario, method),
    )
    table = summarise(replicates)
    text = as_text(table, ["sets", "failed", "type1", "power", "cpu_seconds"])
    figures = {"peers": plot_tradeoff(replicates, _PANELS), "scenarios": plot_tradeoff(replicates)}
    return Findings(text, {"peers": table}, figures)


def _out_of_reach(scenario: str, method: str) -> bool:
    _, rows = DESIGNS[scenario]
    return rows > _MAX_ROWS.get(method, rows) or method in _NOT_COVERED.get(scenario, ())
