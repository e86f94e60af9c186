"""Refusing a fit that this machine cannot hold."""

import math
import os
from contextlib import suppress
from pathlib import Path

from pycmi.exceptions import DataError
from pycmi.mixture import Mixture
from pycmi.sampling.settings import Settings

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """Return the bytes of the machine or of its container, or infinity if neither says."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def check_memory(mixture: Mixture, settings: Settings, predictors: int) -> None:
    """Raise DataError if the chains and their information draws would not fit."""
    information = 8 * settings.draws * predictors
    needed = settings.chains * (mixture.memory(settings.draws) + 2 * information)
    if needed > (limit := memory_limit()):
        raise DataError(
            f"This fit needs about {needed / 1e9:,.1f} GB of memory, and the machine has "
            f"{limit / 1e9:,.1f} GB. Keep fewer draws (a larger thin keeps the run as long), or "
            "use fewer chains, components, predictors or rows."
        )
