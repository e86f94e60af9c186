"""Sending chains, and joblib's other work, to a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

import joblib

from pycmi.extras import require

__all__ = ["scheduler"]


@contextmanager
def scheduler(address: str | None) -> Iterator[None]:
    """Run the fits and the joblib loops of a ``with`` block on a Dask cluster.

    The draws equal those of a local fit, given the same software and kind of processor.

    Parameters
    ----------
    address : str or None
        The address of a running scheduler, such as ``"tcp://head-node:8786"``. With None the
        block runs on this machine.

    Raises
    ------
    ConnectionError
        If no scheduler answers.
    ChildProcessError
        If Dask cannot run a task, as when the cluster lacks pycmi or the task kills its workers.
    """
    if address is None:
        yield
        return
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"No Dask scheduler answers at {address}: {error}") from error
    # Workers that come from a batch queue may be a long time starting.
    with client, joblib.parallel_config("dask", client=client, wait_for_workers_timeout=3600):
        _pass_on_failures(joblib.parallel.get_active_backend()[0])
        yield


def cluster_failure(error: BaseException) -> ChildProcessError:
    """Explain an error that arose in Dask, and not in the task."""
    if type(error).__name__ == "KilledWorker":
        advice = "Its workers died one after another, most often for lack of memory."
    else:
        advice = "Check that the scheduler and every worker are up, and have this version of pycmi."
    cause = f"{type(error).__name__}: {str(error).strip()}"
    return ChildProcessError(f"The Dask cluster could not run a task. {advice} ({cause})")


def _pass_on_failures(backend: Any) -> None:
    """joblib never hears of a task that Dask itself gave up on, and would wait for ever."""
    name = "submit" if "submit" in vars(type(backend)) else "apply_async"  # before joblib 1.5
    submit = getattr(backend, name)

    def submit_and_watch(func: Any, callback: Callable[[Any], object]) -> Future[Any]:
        def tell(done: Future[Any]) -> None:
            if error := done.exception():
                callback(cluster_failure(error))

        future: Future[Any] = submit(func, callback=callback)
        future.add_done_callback(tell)
        return future

    setattr(backend, name, submit_and_watch)
