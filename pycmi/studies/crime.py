"""The paper's application: which of 68 census figures carry information about ten crimes."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pycmi
from pycmi.compare import Method, competitors
from pycmi.compare.models import model_engine
from pycmi.datasets import CrimeData
from pycmi.studies import table1
from pycmi.studies.plan import Findings, Plan, as_text
from pycmi.studies.posterior import plot_intervals, plot_traces, record_posterior
from pycmi.studies.published import read_published
from pycmi.studies.runner import warn_of_failures
from pycmi.studies.store import Job, Record, make_folder, read_records, run_jobs

METHODS = table1.METHODS
RUN = {"burn": 5000, "draws": 4000, "thin": 20, "chains": 2}  # the paper's, for its own model

_KEY = ["method", "response"]
_MODELS = ("CMI", "KunihamaDunson")
_TRACED = slice(9, None, 10)  # The supplement shows predictors 10, 20, ... 60.
_ESTIMATES = ["mean", "lower", "upper", "prob_positive", "rhat", "ess_bulk"]


def run(plan: Plan, data: CrimeData, responses: Sequence[str] | None = None) -> Findings:
    """Analyse the first ``plan.sets`` of the responses, then report all that the folder holds."""
    known = list(data.responses.columns)
    for name in responses or ():
        if name not in known:
            raise ValueError(f"Unknown response {name!r}. Choose from {', '.join(known)}.")
    chosen = list(dict.fromkeys(responses or known))[: plan.sets]
    jobs = [
        job for method in dict.fromkeys(plan.methods) for job in _jobs(method, plan, data, chosen)
    ]
    folder = make_folder(plan.out)
    read_records(folder, _KEY)  # Refuses a damaged or foreign folder before any work.
    run_jobs(jobs, folder, plan.n_jobs, progress=None)

    records = read_records(folder, _KEY)
    warn_of_failures(records, _KEY)
    records = [record for record in records if "error" not in record]
    selections = _selections(records, data)
    overlap = _overlap(selections)
    text = as_text(overlap, list(overlap.columns))
    tables = {"overlap": overlap, "selections": selections}
    return Findings(text, tables, dict(_figures(records, known)))


def _jobs(name: str, plan: Plan, data: CrimeData, responses: list[str]) -> list[Job]:
    method = plan.method(name)
    if not responses:
        return []
    if name in competitors.STATISTICS:
        # A job for each predictor, as the responses share the factorisations of its permutations.
        settings = {"seed": plan.seed, "engine": method.engine()}
        permutations = plan.permutations or competitors.PERMUTATIONS
        return [
            Job(
                {"method": name, "response": "+".join(responses), "predictor": predictor},
                settings,
                partial(_permute, name, data, responses, j, plan.seed, permutations),
            )
            for j, predictor in enumerate(data.predictors)
        ]
    if name in _MODELS:
        model, lengths = getattr(pycmi, name), RUN if name == "KunihamaDunson" else {}
        options = {**lengths, **plan.fit_options}
        engine, compute = model_engine(model, options), partial(_fit, model, options)
    else:
        engine, compute = method.engine(), partial(_select, method)
    return [
        Job(
            {"method": name, "response": response},
            {"seed": plan.seed, "engine": engine},
            partial(compute, data, response, plan.seed),
        )
        for response in responses
    ]


def _fit(model: Any, options: dict[str, int], data: CrimeData, response: str, seed: int) -> Record:
    y, x, scales = data.responses[response], data.predictors, data.scales | {response: "count"}
    return record_posterior(model, y, x, scales, list(x)[_TRACED], seed=seed, **options)


def _select(method: Method, data: CrimeData, response: str, seed: int) -> Record:
    answer = method(_imputed(data)[response], data.predictors, seed)
    return {"answers": answer.rename_axis("predictor").reset_index().to_dict("list")}


def _permute(
    name: str, data: CrimeData, responses: list[str], j: int, seed: int, permutations: int
) -> Record:
    y, x = _imputed(data)[responses].to_numpy(float), data.predictors.to_numpy(float)
    rng = np.random.default_rng([seed, j])
    score, selected = competitors.permutation_test(name, y, x, j, rng, permutations)
    answers = {"response": responses, "selected": selected.tolist(), "score": score.tolist()}
    return {"answers": answers}


def _imputed(data: CrimeData) -> pd.DataFrame:
    """The paper gives its competitors the mean in place of a missing count."""
    return data.responses.fillna(data.responses.mean())


def _selections(records: list[Record], data: CrimeData) -> pd.DataFrame:
    """Give each response, method and predictor a row, which says too if the paper selects it."""
    key = ["response", "method", "predictor"]
    rows = [
        {name: record.get(name) for name in (*key, "engine")} | answer
        for record in records
        for answer in pd.DataFrame(record["answers"]).to_dict("records")
    ]
    frame = pd.DataFrame(rows, columns=[*key, "selected", "score", *_ESTIMATES, "engine"])
    orders = list(data.responses), [*METHODS, *frame["method"]], list(data.predictors)
    for name, order in zip(key, orders, strict=True):
        frame[name] = pd.Categorical(frame[name], list(dict.fromkeys(order)))
    frame = frame.drop_duplicates(key).sort_values(key).set_index(key)
    frame.insert(1, "published", frame.index.isin(_published(list(data.predictors.columns))))
    return frame


def _published(predictors: list[str]) -> list[tuple[str, str, str]]:
    """List the paper's selections. Both models are set against those of its own."""
    proposed = read_published("crime")[["response", "predictor"]].to_numpy()
    return [(response, model, name) for response, name in proposed for model in _MODELS] + [
        (response, method, name)
        for response, method, numbers in read_published("crime-competitors").to_numpy()
        for j, name in enumerate(predictors, 1)
        if str(j) in numbers.split()
    ]


def _overlap(selections: pd.DataFrame) -> pd.DataFrame:
    cells = selections.assign(
        both=selections["selected"].astype(bool) & selections["published"]
    ).groupby(["response", "method"], observed=True)
    counts = cells[["selected", "published", "both"]].sum()
    counts.insert(0, "tested", cells.size())
    return counts.assign(
        largest=[_largest(cell) for _, cell in cells],
        max_rhat=cells["rhat"].max().astype(float).round(2),
    )


def _largest(cell: pd.DataFrame) -> str:
    """Name the three selected predictors with the highest posterior mean, or score."""
    chosen = cell[cell["selected"]]
    size = chosen["mean"].astype(float).fillna(chosen["score"].astype(float))
    return ", ".join(size.nlargest(3).index.get_level_values("predictor"))


def _figures(records: list[Record], responses: list[str]) -> Iterator[tuple[str, Figure]]:
    published = read_published("crime").set_index("predictor")
    stored = {(record["response"], record["method"]): record for record in records}
    for response in responses:
        fits = {}
        for model in reversed(_MODELS):
            if record := stored.get((response, model)):
                fits[model] = pd.DataFrame(record["answers"]).set_index("predictor")
                title = f"{response}: {model}"
                yield f"traces-{response}-{model}", plot_traces(record["traces"], title)
        if fits:
            listed = published[published["response"] == response]
            yield f"intervals-{response}", plot_intervals(fits, listed, response)
