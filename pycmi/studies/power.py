"""The supplement's marginal test against HHG: null designs, and power as noise is added."""

from functools import partial

from pycmi.datasets import case1, case2, case3, four_clouds, independent_normals
from pycmi.datasets.simulated.paper import shuffled
from pycmi.datasets.simulated.sample import Scenario
from pycmi.studies.figures import plot_power
from pycmi.studies.measures import summarise
from pycmi.studies.plan import Findings, Plan, as_text
from pycmi.studies.published import read_published

METHODS = ("CMI", "KunihamaDunson", "HHG")
_CASES = (case1, case2, case3)
SCENARIOS: dict[str, Scenario] = {
    "four_clouds": four_clouds,
    "independent_normals": independent_normals,
    **{f"{case.__name__}-shuffled": partial(shuffled, case) for case in _CASES},
    **{
        f"{case.__name__}-noise{noise}": partial(case, noise=noise)
        for case in _CASES
        for noise in range(6)
    },
}


def run(plan: Plan) -> Findings:
    summary = summarise(plan.simulate(SCENARIOS, joint=True))
    published = read_published("nulls").set_index(["scenario", "method"])
    table = summary[["sets", "failed", "cpu_seconds", "engine"]].assign(
        rejected=summary["power"].fillna(summary["type1"]),
        rejected_se=summary["power_se"].fillna(summary["type1_se"]),
    )
    table = table.join(published.add_suffix("_published"))
    curves = table.reset_index()
    parts = curves["scenario"].astype(str).str.extract(r"(.+)-noise(\d)")
    curves = curves.assign(design=parts[0], noise=parts[1].astype(float)).dropna(subset="noise")
    text = as_text(table, ["sets", "failed", "rejected", "cpu_seconds", "engine"])
    return Findings(text, {"power": table}, {"power": plot_power(curves)})
