"""Telling the user how far a fit has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from tqdm import tqdm

Progress = bool | Callable[[str, int, int], object] | None
Reporter = Callable[[int], object]


def check_progress(progress: object) -> None:
    """Validate the ``progress`` argument."""
    if not (progress is None or isinstance(progress, bool | np.bool_) or callable(progress)):
        raise ValueError(f"progress must be True, False, None or a function, not {progress!r}.")


@contextmanager
def reporter(progress: Progress, stage: str, done: int, total: int) -> Iterator[Reporter]:
    """Provide a function that takes how much of a stage is done."""
    if callable(progress):
        yield lambda done: progress(stage, done, total)
    elif progress or (progress is None and _someone_is_watching()):
        # Unless it was asked for, the bar spares a quick fit its flicker.
        delay = 0 if progress else 0.5
        with tqdm(
            desc=stage, initial=done, total=total, unit="", leave=bool(progress), delay=delay
        ) as bar:
            yield lambda done: bar.update(done - bar.n)
    else:
        yield lambda done: None


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
