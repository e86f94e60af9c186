"""A whole fit, from its arguments to its draws."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from operator import attrgetter

from pycmi.arguments import number_between
from pycmi.mixture import Mixture
from pycmi.sampling.archive import FilePath, Header
from pycmi.sampling.checkpoint import Checkpoint
from pycmi.sampling.clock import Clock
from pycmi.sampling.job import Job
from pycmi.sampling.memory import check_memory
from pycmi.sampling.posterior import Draws, Posterior, Query
from pycmi.sampling.progress import Progress, check_progress, reporter
from pycmi.sampling.settings import Settings, fresh_seed
from pycmi.sampling.workers import available_workers, check_jobs

_FIRST_ESTIMATE_SECONDS = 0.5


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
    max_time: float | None = None,
) -> Posterior:
    """Sample a mixture, and answer one query, or with None that of each predictor."""
    began, seconds = time.perf_counter(), _check_time(max_time)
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
        clock = Clock(job, workers, seconds, began)
        _finish(job, clock, progress, store)
        while (
            wanted := job.can_extend and plan.unconverged(job.information())
        ) and clock.has_time_to_extend():
            job.extend()
            _finish(job, clock, progress, store)
    posterior = job.posterior()
    posterior.out_of_time = wanted or job.shortened is not None
    posterior.n_jobs = n_jobs
    if query is None:
        posterior.each = job.information()
    else:
        posterior.answers[query] = job.information()
    return posterior


def _check_time(max_time: object) -> float:
    if max_time is None or (isinstance(max_time, float) and max_time == math.inf):
        return math.inf
    return number_between("max_time", max_time, 0, math.inf)


def _finish(job: Job, clock: Clock, progress: Progress, store: Checkpoint | None) -> None:
    """Take a job through what is left of its two stages."""
    news = f"The chains have not settled, so the run grows to {job.settings.sweeps:,} sweeps."
    for stage, steps, start, length in (
        ("Sampling", job.sample(clock.workers), job.swept, attrgetter("sweeps")),
        ("Information", job.evaluate(clock.workers), job.evaluated, attrgetter("draws")),
    ):
        total = len(job.chains) * length(job.settings)
        heading = news if job.extensions and stage == "Sampling" else ""
        outlook = partial(_outlook, job, clock)
        with reporter(progress, stage, start, total, heading, outlook) as report:
            clock.start_stage()
            _keep_time(job, clock, store)
            for done in steps:
                clock.tick()
                if store and not job.shortened and (done == total or store.is_due):
                    store.write()
                _keep_time(job, clock, store)
                total = len(job.chains) * length(job.settings)
                report(done, total)


def _keep_time(job: Job, clock: Clock, store: Checkpoint | None) -> None:
    if shorter := clock.steer():
        # The checkpoint stays one of the whole run, so that a later call can finish it.
        if store and not job.shortened:
            store.write()
        job.shortened = shorter


def _outlook(job: Job, clock: Clock) -> str:
    """Say how long the whole fit has to go, and what could make that longer."""
    if clock.elapsed < _FIRST_ESTIMATE_SECONDS:
        return ""
    seconds, complete = clock.outlook()
    left = f"{'about' if complete else 'over'} {timedelta(seconds=min(round(seconds), 10**9))} left"
    return f"{left}, if it settles" if job.can_extend else left
