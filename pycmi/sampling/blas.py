"""Holding BLAS to one thread: its own would fight ours, and their number changes how sums round."""

import functools
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from threadpoolctl import ThreadpoolController


class _Hold:
    """Libraries that keep to one thread until their last holder lets go."""

    def __init__(self, libraries: list[Any]) -> None:
        self._libraries = libraries
        self._holders = 0
        self._before: list[int] = []

    def take(self) -> None:
        if self._holders == 0:
            self._before = [library.get_num_threads() for library in self._libraries]
            for library in self._libraries:
                _set_threads(library, 1)
        self._holders += 1

    def release(self) -> None:
        self._holders -= 1
        if self._holders == 0:
            for library, threads in zip(self._libraries, self._before, strict=True):
                _set_threads(library, threads)


class _HoldInEachThread(_Hold, threading.local):
    """The same, with holders and settings counted apart in each thread."""


class SingleThreaded:
    """A context that may be entered again, and from many threads, in any order.

    Some libraries keep one setting for the process. Others, such as MKL and OpenBLAS built on
    OpenMP, keep one for each thread, which only that thread can restore.
    """

    def __init__(self, user_api: str) -> None:
        self._user_api = user_api
        self._lock = threading.Lock()

    @functools.cached_property
    def _holds(self) -> tuple[_Hold, _Hold]:
        # Finding the loaded libraries is slow, so it is done once.
        found = ThreadpoolController().select(user_api=self._user_api).lib_controllers
        shared = [library for library in found if _is_shared_by_threads(library)]
        return _Hold(shared), _HoldInEachThread([each for each in found if each not in shared])

    def __enter__(self) -> None:
        with self._lock:
            for hold in self._holds:
                hold.take()

    def __exit__(self, *error: object) -> None:
        with self._lock:
            for hold in self._holds:
                hold.release()


def _set_threads(library: Any, threads: int) -> None:
    # Recent threadpoolctl lets one thread own OpenBLAS's setting, and ignores the others. The
    # last fit to end must restore it from whichever thread it runs in, and own nothing after.
    disown = getattr(library, "clear_controlling_thread", lambda force: None)
    disown(force=True)
    library.set_num_threads(threads)
    disown(force=True)


def _is_shared_by_threads(library: Any) -> bool:
    before = library.get_num_threads()
    with ThreadPoolExecutor(1) as elsewhere:
        elsewhere.submit(_set_threads, library, 2 if before == 1 else 1).result()
    shared = library.get_num_threads() != before
    _set_threads(library, before)
    return bool(shared)


single_threaded_blas = SingleThreaded("blas")
