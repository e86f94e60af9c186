"""Where work runs: in this process's threads, or on the Dask cluster that joblib points to."""

import functools
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib

from pycmi.arguments import whole_number
from pycmi.sampling.blas import single_threaded_blas
from pycmi.sampling.cluster import cluster_failure

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Workers:
    """Runs rounds of up to ``count`` tasks at once.

    Between rounds the calling thread is free to show progress, store a checkpoint or stop.
    """

    count: int
    run: Callable[[Sequence[Callable[[], Any]]], list[Any]]
    remote: bool = False
    longest: float = math.inf  # seconds, where a time limit calls for short tasks

    @property
    def seconds(self) -> float:
        """How long a task should take: brief for Ctrl-C's sake, or worth sending away."""
        return min(10.0 if self.remote else 0.25, self.longest)


@contextmanager
def local_workers(n_jobs: int | None) -> Iterator[Workers]:
    """Provide threads of this process. One job runs in the calling thread."""
    count = core_count(n_jobs)
    pool = ThreadPoolExecutor(count, "pycmi")

    def run(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
        return list((pool.map if count > 1 else map)(_run_alone, tasks))

    try:
        with single_threaded_blas:
            yield Workers(count, run)
    finally:
        # After Ctrl-C, a task still running ends by itself, and nobody reads what it touches.
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def available_workers(n_jobs: int | None, chains: int) -> Iterator[Workers]:
    """Provide the active Dask cluster if there is one, and otherwise local threads."""
    if backend := active_cluster(n_jobs):
        # Every chain is sent in every round, so that workers which join late find work.
        yield Workers(chains, functools.partial(_run_on_cluster, backend), remote=True)
    else:
        with local_workers(n_jobs) as workers:
            yield workers


def active_cluster(n_jobs: int | None) -> Any:
    """Return joblib's Dask back end if work should go to it, or None."""
    backend, _ = joblib.parallel.get_active_backend()
    wanted = hasattr(backend, "client") and check_jobs(n_jobs) != 1 and not _inside_a_worker()
    return backend if wanted else None


def check_jobs(n_jobs: object) -> int | None:
    """Validate ``n_jobs``, which counts as in joblib."""
    if n_jobs is None:
        return None
    jobs = whole_number("n_jobs", n_jobs, -4096, 4096)
    if jobs == 0:
        raise ValueError("n_jobs must not be 0: give a number of cores, or -1 for all of them.")
    return jobs


def core_count(n_jobs: int | None) -> int:
    jobs = check_jobs(n_jobs)
    if jobs is None:
        # Fits that are themselves run in parallel have already shared out the cores.
        jobs = 1 if _inside_a_worker() else -1
    return jobs if jobs > 0 else max(joblib.cpu_count() + 1 + jobs, 1)


def _inside_a_worker() -> bool:
    if "distributed" in sys.modules:
        try:
            sys.modules["distributed"].get_worker()
        except ValueError:
            pass
        else:
            return True
    backend, _ = joblib.parallel.get_active_backend()
    return bool(backend.nesting_level)


def _run_on_cluster(backend: Any, tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
    backend.effective_n_jobs(-1)  # Waits for a first worker, as long as the user allows.
    # A task carries its data inside the function, as Dask cannot recover data that it has
    # scattered to a worker that dies.
    client, calls = backend.client, (functools.partial(_run_alone, task) for task in tasks)
    options = {"pure": False} | backend.submit_kwargs
    try:
        return list(client.gather([client.submit(call, **options) for call in calls]))
    except (ArithmeticError, MemoryError, ValueError):
        raise  # The task's own, as on this machine.
    except Exception as error:
        raise cluster_failure(error) from error


def _run_alone(task: Callable[[], Answer]) -> Answer:
    with single_threaded_blas:
        return task()
