"""A whole fit, from its arguments to its draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from pycmi.mixture import Mixture
from pycmi.sampling.archive import FilePath, Header
from pycmi.sampling.checkpoint import Checkpoint
from pycmi.sampling.job import Job
from pycmi.sampling.memory import check_memory
from pycmi.sampling.posterior import Draws, Posterior, Query
from pycmi.sampling.progress import Progress, check_progress, reporter
from pycmi.sampling.settings import Settings, fresh_seed
from pycmi.sampling.workers import Workers, available_workers, check_jobs


@dataclass(frozen=True)
class Plan:
    """What to sample, and for how long if the user does not say."""

    mixture: Mixture
    predictors: int
    lengths: Mapping[str, int]  # draws, burn, thin and chains
    most_sweeps: int  # the limit to which a run grows while its answer is unconverged
    unconverged: Callable[[Draws], bool]
    describe: Callable[[], Header]  # tells this fit's checkpoint from another's


def run(
    plan: Plan,
    query: Query | None,
    *,
    draws: int | None = None,
    burn: int | None = None,
    thin: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: Progress = None,
    checkpoint: FilePath | None = None,
) -> Posterior:
    """Sample a mixture, and answer one query, or with None that of each predictor."""
    chosen = {"draws": draws, "burn": burn, "thin": thin, "chains": chains}
    lengths = dict(plan.lengths) | {name: n for name, n in chosen.items() if n is not None}
    settings = Settings(**lengths, seed=fresh_seed() if seed is None else seed)
    n_jobs = check_jobs(n_jobs)
    check_progress(progress)
    check_memory(plan.mixture, settings, plan.predictors)

    left_to_us = draws is None and burn is None and thin is None
    job = Job(plan.mixture, settings, query, plan.most_sweeps if left_to_us else 0)
    store = None
    if checkpoint is not None:
        store = Checkpoint(checkpoint, job, plan.describe(), adopt_seed=seed is None)
    with available_workers(n_jobs, settings.chains) as workers:
        _finish(job, workers, progress, store)
        while job.can_extend and plan.unconverged(job.information()):
            job.extend()
            _finish(job, workers, progress, store)
    posterior = job.posterior()
    posterior.n_jobs = n_jobs
    if query is None:
        posterior.each = job.information()
    else:
        posterior.answers[query] = job.information()
    return posterior


def _finish(job: Job, workers: Workers, progress: Progress, store: Checkpoint | None) -> None:
    """Take a job through what is left of its two stages."""
    for stage, steps, start, length in (
        ("Sampling", job.sample(workers), job.swept, job.settings.sweeps),
        ("Information", job.evaluate(workers), job.evaluated, job.settings.draws),
    ):
        total = job.settings.chains * length
        with reporter(progress, stage, start, total) as report:
            for done in steps:
                if store and done == total:
                    store.write()
                elif store:
                    store.write_if_due()
                report(done)
