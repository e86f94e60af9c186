"""A whole fit, from its arguments to its draws."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from pycmi.sampling.archive import FilePath
from pycmi.sampling.checkpoint import Checkpoint
from pycmi.sampling.job import Job
from pycmi.sampling.memory import check_memory
from pycmi.sampling.posterior import Draws, Posterior, Query
from pycmi.sampling.progress import Progress, check_progress, reporter
from pycmi.sampling.settings import Settings, fresh_seed
from pycmi.sampling.workers import Workers, available_workers, check_jobs

if TYPE_CHECKING:
    from pycmi.models.base import Model


def run(
    model: "Model",
    query: Query | None,
    unconverged: Callable[[Draws], bool],
    *,
    draws: int | None = None,
    burn: int | None = None,
    thin: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: Progress = None,
    checkpoint: FilePath | None = None,
) -> tuple[Posterior, Draws]:
    """Sample a model, and answer one query, or with None that of each predictor.

    If the caller leaves the length of the run open, it grows while the answer is ``unconverged``.
    """
    chosen = {"draws": draws, "burn": burn, "thin": thin, "chains": chains}
    lengths = model._default_run | {name: n for name, n in chosen.items() if n is not None}
    settings = Settings(**lengths, seed=fresh_seed() if seed is None else seed)
    n_jobs = check_jobs(n_jobs)
    check_progress(progress)
    check_memory(model._mixture, settings, len(model.exog_names))

    left_to_us = draws is None and burn is None and thin is None
    job = Job(model, settings, query, model._most_sweeps() if left_to_us else 0)
    with available_workers(n_jobs, settings.chains) as workers:
        store = None if checkpoint is None else Checkpoint(checkpoint, job, adopt_seed=seed is None)
        _finish(job, workers, progress, store)
        while job.can_extend and unconverged(job.information()):
            job.extend()
            _finish(job, workers, progress, store)
    posterior = job.posterior()
    posterior.n_jobs = n_jobs
    return posterior, job.information()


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
