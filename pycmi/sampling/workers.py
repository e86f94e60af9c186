"""Where work runs: in this process's threads, or on the Dask cluster that joblib points to."""

import functools
import operator
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from pycmi.arguments import whole_number

Answer = TypeVar("Answer")


class _SingleThreadedBlas:
    """Holds BLAS to one thread for as long as any fit in the process needs it.

    BLAS's own threads would fight ours, and their number changes how sums round.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit = ExitStack()

    @functools.cached_property
    def _libraries(self) -> ThreadpoolController:
        # Finding the loaded libraries is slow, so it is done once.
        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._limit.enter_context(self._libraries.limit(limits=1))
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limit.close()


single_threaded_blas = _SingleThreadedBlas()


@dataclass(frozen=True)
class Workers:
    """Runs rounds of up to ``count`` tasks at once.

    Between rounds the calling thread is free to show progress, store a checkpoint or stop.
    """

    count: int
    run: Callable[[Sequence[Callable[[], Any]]], list[Any]]
    remote: bool = False

    @property
    def seconds(self) -> float:
        """How long a task should take: brief for Ctrl-C's sake, or worth sending away."""
        return 10.0 if self.remote else 0.25


@contextmanager
def local_workers(n_jobs: int | None) -> Iterator[Workers]:
    """Provide threads of this process. One job runs in the calling thread."""
    count = _thread_count(n_jobs)
    pool = ThreadPoolExecutor(count, "pycmi")

    def run(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
        return list((pool.map if count > 1 else map)(operator.call, tasks))

    try:
        with single_threaded_blas:
            yield Workers(count, run)
    finally:
        # After Ctrl-C, a task still running ends by itself, and nobody reads what it touches.
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def available_workers(n_jobs: int | None, chains: int) -> Iterator[Workers]:
    """Provide the active Dask cluster if there is one, and otherwise local threads."""
    backend, _ = joblib.parallel.get_active_backend()
    if hasattr(backend, "client") and check_jobs(n_jobs) != 1 and not _inside_a_worker():
        # Every chain is sent in every round, so that workers which join late find work.
        yield Workers(chains, _run_on_cluster, remote=True)
    else:
        with local_workers(n_jobs) as workers:
            yield workers


def check_jobs(n_jobs: object) -> int | None:
    """Validate ``n_jobs``, which counts as in joblib."""
    if n_jobs is None:
        return None
    jobs = whole_number("n_jobs", n_jobs, -4096, 4096)
    if jobs == 0:
        raise ValueError("n_jobs must not be 0: give a number of cores, or -1 for all of them.")
    return jobs


def _thread_count(n_jobs: int | None) -> int:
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


def _run_on_cluster(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
    # A task carries its data inside the function. joblib would scatter large arguments to the
    # workers, and Dask cannot recover scattered data when a worker dies.
    calls = (joblib.delayed(functools.partial(_run_remotely, task))() for task in tasks)
    return list(joblib.Parallel(n_jobs=-1, batch_size=1)(calls))


def _run_remotely(task: Callable[[], Answer]) -> Answer:
    with single_threaded_blas:
        return task()
