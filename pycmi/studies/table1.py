"""The paper's Table 1 and ROC curves, and its supplement's traces for the three cases."""

from functools import partial

from matplotlib.figure import Figure

import pycmi
from pycmi.compare.models import model_engine
from pycmi.studies.figures import plot_roc
from pycmi.studies.measures import summarise
from pycmi.studies.plan import Findings, Plan, as_text
from pycmi.studies.posterior import plot_traces, record_posterior
from pycmi.studies.published import read_published
from pycmi.studies.runner import draw_replicate
from pycmi.studies.scenarios import get_scenarios
from pycmi.studies.store import Job, Record, make_folder, read_records, run_jobs

METHODS = ("CMI", "KunihamaDunson", "Lasso", "CM", "NCCO", "AQM")
CASES = ("case1-100", "case2-100", "case3-100")


def run(plan: Plan) -> Findings:
    replicates = plan.simulate(get_scenarios(CASES))
    published = read_published("table1").set_index(["scenario", "method"])
    table = summarise(replicates).join(published.add_suffix("_published"))
    text = as_text(table, ["sets", "failed", *published.columns])
    return Findings(text, {"table1": table}, {"roc": plot_roc(replicates), **_traces(plan)})


def _traces(plan: Plan) -> dict[str, Figure]:
    """Repeat the first fit of each case, this time keeping its draws."""
    folder = make_folder(plan.out / "traces")
    if plan.sets and "KunihamaDunson" in plan.methods:
        options = {"chains": 1, **plan.fit_options}
        settings = {"seed": plan.seed, "engine": model_engine(pycmi.KunihamaDunson, options)}
        jobs = [
            Job({"scenario": case}, settings, partial(_first_fit, case, plan.seed, options))
            for case in CASES
        ]
        run_jobs(jobs, folder, plan.n_jobs, progress=False)
    return {
        f"traces-{record['scenario']}": plot_traces(record["traces"], record["scenario"])
        for record in read_records(folder, ["scenario"])
        if "error" not in record and record["scenario"] in CASES
    }


def _first_fit(case: str, seed: int, options: dict[str, int]) -> Record:
    sample, fit_seed = draw_replicate(get_scenarios([case])[case], (seed, case, 0))
    y, x = sample.endog, sample.exog
    return record_posterior(pycmi.KunihamaDunson, y, x, None, list(x), seed=fit_seed, **options)
