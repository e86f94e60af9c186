"""Refusing a fit that this process cannot hold."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from pycmi.exceptions import DataError
from pycmi.mixture import Mixture
from pycmi.sampling.settings import Settings

Limit = tuple[float, str]  # bytes, and the words for what sets them


def memory_limit(root: Path = Path("/")) -> Limit:
    """Return the tightest limit on this process, which is infinite if the system tells of none."""
    limits = [(math.inf, "nothing allows"), *_control_groups(root), *_ulimits(root)]
    with suppress(AttributeError, ValueError, OSError):
        limits.append((os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), "the machine has"))
    return min(limits)


def _control_groups(root: Path) -> Iterator[Limit]:
    """A batch system puts its limit on the process's own group, or on any group above it."""
    for line in ["0::/", "0:memory:/", *_lines(root / "proc/self/cgroup")]:
        _, controllers, own = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # versions 1 and 2
        group = PurePosixPath(own.lstrip("/"))
        for folder in (group, *group.parents):
            for text in _lines(root / "sys/fs/cgroup" / controllers / folder / name):
                if text.isdigit():
                    yield int(text), "its container or batch job allows"


def _ulimits(root: Path) -> Iterator[Limit]:
    """These count all that the process has mapped, which its libraries alone make large."""
    try:
        import resource
    except ImportError:  # Windows
        return
    status = dict(line.partition(":")[::2] for line in _lines(root / "proc/self/status"))
    for kind, flag, used in (
        (resource.RLIMIT_AS, "v", "VmSize"),
        (resource.RLIMIT_DATA, "d", "VmData"),
    ):
        if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            taken = 1024 * int(status.get(used, "0").split()[0])
            yield max(most - taken, 0), f"ulimit -{flag} leaves"


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def check_memory(mixture: Mixture, settings: Settings, predictors: int) -> None:
    """Raise DataError if the chains and their information draws would not fit."""
    information = 8 * settings.draws * predictors
    needed = settings.chains * (mixture.memory(settings.draws) + 2 * information)
    needed += mixture.shared_memory()
    limit, source = memory_limit()
    if needed > limit:
        raise DataError(
            f"This fit needs about {needed / 1e9:,.2f} GB of memory, and {source} "
            f"{limit / 1e9:,.2f} GB. Keep fewer draws (a larger thin keeps the run as long), or "
            "use fewer chains, components, predictors or rows."
        )
