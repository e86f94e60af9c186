"""Telling the user how far a fit has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from tqdm import tqdm

Progress = bool | Callable[[str, int, int], object] | None
Reporter = Callable[[int, int], object]


def check_progress(progress: object) -> None:
    """Validate the ``progress`` argument."""
    if not (progress is None or isinstance(progress, bool | np.bool_) or callable(progress)):
        raise ValueError(f"progress must be True, False, None or a function, not {progress!r}.")


@contextmanager
def reporter(
    progress: Progress,
    stage: str,
    done: int,
    total: int,
    heading: str = "",
    outlook: Callable[[], str] | None = None,
) -> Iterator[Reporter]:
    """Provide a function that takes how much of a stage is done, and of what total.

    A bar comes after its ``heading``, and shows the ``outlook`` in place of its own estimate.
    """
    if callable(progress):
        yield lambda done, total: progress(stage, done, total)
    elif progress or (progress is None and _someone_is_watching()):
        if heading:
            tqdm.write(heading, sys.stderr)
        with tqdm(
            desc=stage,
            initial=done,
            total=total,
            unit="",
            leave=bool(progress),
            delay=0 if progress else 0.5,  # Unless it was asked for, a quick fit gets no flicker.
            bar_format="{l_bar}{bar}| {elapsed}{postfix}" if outlook else None,
        ) as bar:

            def show(done: int, total: int) -> None:
                bar.total = total
                bar.set_postfix_str(outlook() if outlook and done < total else "", refresh=False)
                bar.update(done - bar.n)

            yield show
    else:
        yield lambda done, total: None


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
