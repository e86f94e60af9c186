"""A study's folder: one small JSON file for each piece of work, written as it finishes."""

import json
import os
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from pycmi.sampling.blas import single_threaded_blas
from pycmi.sampling.progress import reporter

Record = dict[str, Any]

_FORMAT = 1


@dataclass(frozen=True)
class Job:
    """Work whose result is filed under ``key``, and is reused only under the same ``settings``."""

    key: dict[str, Any]
    settings: dict[str, Any]
    compute: Callable[[], Record]

    def path(self, folder: Path) -> Path:
        parts = (quote(str(part), safe="").replace(".", "%2E") for part in self.key.values())
        return folder.joinpath("records", *parts).with_suffix(".json")


def make_folder(out: str | os.PathLike[str]) -> Path:
    """Create the folder, and prove that it can be written to."""
    folder = Path(out)
    try:
        (folder / "records").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder / "records").close()
    except OSError as error:
        raise OSError(f"Cannot write to the folder {str(folder)!r}: {error.strerror}.") from error
    return folder


def run_jobs(jobs: Iterable[Job], folder: Path, n_jobs: int, progress: bool | None) -> None:
    """Do the jobs that have no stored result, or whose last attempt failed."""
    pending = [job for job in jobs if not _is_done(job, folder)]
    if not pending:
        return
    # Records come back to be written here, so a cluster needs no shared disk.
    parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    finished = parallel(delayed(_attempt)(k, job) for k, job in enumerate(pending))
    with reporter(progress, "Fits", 0, len(pending)) as report:
        for done, (k, record) in enumerate(finished, 1):
            _write(pending[k].path(folder), record)
            report(done, len(pending))


def read_records(folder: Path, key: Iterable[str]) -> list[Record]:
    """Read every record, each of which must be filed under these names."""
    records = [_read(path) for path in sorted(folder.glob("records/**/*.json"))]
    if not all(name in record for record in records for name in key):
        raise ValueError(f"{folder} holds another kind of study. Choose another folder.")
    return records


def _is_done(job: Job, folder: Path) -> bool:
    path = job.path(folder)
    if not path.exists() or "error" in (record := _read(path)):
        return False
    for name, value in job.settings.items():
        if record.get(name) != value:
            raise ValueError(
                f"{path} was made with the {name} {record.get(name)!r}, not {value!r}. "
                "Choose another folder, or delete that method's records."
            )
    return True


def _attempt(k: int, job: Job) -> tuple[int, Record]:
    # One thread, so that CPU time is not spent spinning, and is comparable between methods.
    with single_threaded_blas, threadpool_limits(1):
        start = time.process_time()
        try:
            outcome = job.compute()
        except Exception as error:
            outcome = {"error": f"{type(error).__name__}: {error}"}
        seconds = time.process_time() - start
    return k, {"format": _FORMAT, **job.key, **job.settings, "cpu_seconds": seconds, **outcome}


def _write(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}.part")
    unfinished.write_text(json.dumps(record), encoding="utf-8")
    unfinished.replace(path)


def _read(path: Path) -> Record:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        record = None
    if not isinstance(record, dict) or record.get("format") != _FORMAT:
        raise ValueError(f"{path} is not a record that this pycmi can read. Delete it to redo it.")
    return record
