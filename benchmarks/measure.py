"""What a benchmark is given, what it yields, and its instruments."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    """The command line's choices."""

    small: bool
    crime: Path | None
    tunnel: Path | None
    tables: list[str]
    seed: int
    run_length: dict[str, int]
    sachs: Path | None = None

    def size(self, full: T, small: T) -> T:
        return small if self.small else full

    @property
    def lengths(self) -> dict[str, int]:
        """The arguments of `fit` that replace its defaults."""
        return self.size({}, {"burn": 10, "draws": 10, "thin": 1}) | self.run_length


@dataclass(frozen=True)
class Result:
    """One figure, the bar that it should meet, and the measurements behind it."""

    label: str
    value: float
    sense: Literal["<=", ">="]
    bar: float
    detail: str

    @property
    def met(self) -> bool:
        return self.value <= self.bar if self.sense == "<=" else self.value >= self.bar

    def __str__(self) -> str:
        verdict, bar = "ok" if self.met else "MISSED", f"{self.sense} {self.bar:g}"
        return f"{verdict:7}{self.label:64}{self.value:9.2f}  {bar}\n{'':9}{self.detail}"


Results = Iterator[Result]


class Unavailable(Exception):
    """Something that the benchmark needs is not installed."""


def timed(job: Callable[[], T], clock: Callable[[], float] = time.perf_counter) -> tuple[float, T]:
    """Return a job's seconds, by default on the wall clock, and its value."""
    start = clock()
    value = job()
    return clock() - start, value


def side_by_side(*jobs: Callable[[], object], rounds: int) -> list[float]:
    """Return each job's median seconds. They take turns, so that a drift slows them all alike."""
    times = [[timed(job)[0] for job in jobs] for _ in range(rounds)]
    return [sorted(column)[rounds // 2] for column in zip(*times, strict=True)]


def peak_gigabytes() -> float:
    """Return the most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
