"""Sending chains, and joblib's other work, to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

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
        yield
