"""Running the fits of a graph: on all cores or a cluster, under one bar, with a checkpoint."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import joblib

from pycmi.exceptions import DataError
from pycmi.graphs.answers import COLUMNS, Answer, Recipe, Task, answer, shared
from pycmi.graphs.claims import in_order
from pycmi.graphs.nodes import Nodes
from pycmi.release import VERSION
from pycmi.results.storage import decode_notes, encode_notes
from pycmi.sampling.archive import FilePath, Format, Header, digest
from pycmi.sampling.progress import Progress, reporter
from pycmi.sampling.workers import active_cluster, core_count

FORMAT = Format("pycmi graph checkpoint", 1)
_PAUSE = 20  # Each write is followed by a pause this many times as long.


class Run:
    """Some fits, and the answers that they have so far, by position."""

    def __init__(self, nodes: Nodes, tasks: Sequence[Task], recipe: Recipe) -> None:
        self.nodes, self.tasks, self.recipe = nodes, tasks, recipe
        self.answers: dict[int, Answer] = {}
        self._checkpoint: Path | None = None
        self._due = 0.0

    def resume(self, checkpoint: FilePath, *, adopt_seed: bool) -> None:
        """Take over the answers in a file, and keep new ones there."""
        self._checkpoint = path = Path(checkpoint).expanduser()
        if not path.exists() or path.stat().st_size == 0:
            return self._store()
        with FORMAT.read(path) as (header, arrays):
            if adopt_seed:
                self.recipe = replace(self.recipe, seed=int(header["run"]["seed"]))
            if changed := [k for k, value in self._identity().items() if header["run"][k] != value]:
                raise DataError(
                    f"The checkpoint {str(path)!r} belongs to another run, which differs in: "
                    f"{', '.join(changed)}. Repeat that run exactly, or name a new file."
                )
            for key, words in header["answers"].items():
                rows = len(self.tasks[int(key)].regression.predictors)
                if arrays[key].shape != (rows, len(COLUMNS)) or len(words["relations"]) != rows:
                    raise ValueError("an answer does not fit its regression")
                notes = decode_notes(words["notes"])
                self.answers[int(key)] = Answer(arrays[key], words["relations"], notes)

    def finish(self, n_jobs: int | None, progress: Progress, seconds: float) -> None:
        """Answer the remaining tasks, which share the time equally."""
        total = len(self.tasks)
        pending = [k for k in range(total) if k not in self.answers]
        pending.sort(key=lambda k: -len(self.tasks[k].regression.predictors))  # longest first
        parallel, workers = _parallel(n_jobs, len(pending))
        share = seconds / max(math.ceil(len(pending) / workers), 1)
        # A task carries its data inside the function, which Dask can send again if a worker dies.
        call = partial(_numbered_answer, self.nodes, self.recipe, share)
        calls = (joblib.delayed(partial(call, k, self.tasks[k]))() for k in pending)
        try:
            with reporter(progress, "Fits", len(self.answers), total) as report:
                report(len(self.answers), total)
                for k, found in parallel(calls):
                    self.answers[k] = found
                    if time.monotonic() >= self._due:
                        self._store()
                    report(len(self.answers), total)
        finally:
            shared.clear()
            self._store()

    def _identity(self) -> Header:
        questions = [repr((regression, in_order(optional))) for regression, optional in self.tasks]
        recipe = self.recipe
        return {
            "pycmi version": VERSION,
            "data": self.nodes.digest,
            "questions": digest({"questions": questions}, {}),
            "model": repr((recipe.components, recipe.prior)),
            "run lengths": recipe.lengths,
            "seed": recipe.seed,
        }

    def _store(self) -> None:
        """A fit that the time limit shortened is not kept, so that a later call can do it whole."""
        if self._checkpoint is None:
            return
        began = time.monotonic()
        whole = {str(k): found for k, found in self.answers.items() if not found.shortened}
        words = {
            k: {"relations": found.relations, "notes": encode_notes(found.notes)}
            for k, found in whole.items()
        }
        arrays = {k: found.numbers for k, found in whole.items()}
        FORMAT.write(self._checkpoint, {"run": self._identity(), "answers": words}, arrays)
        self._due = began + (1 + _PAUSE) * (time.monotonic() - began)


def _parallel(n_jobs: int | None, tasks: int) -> tuple[joblib.Parallel, int]:
    """Use processes, since much of a fit holds Python's lock."""
    options = {"return_as": "generator_unordered", "batch_size": 1}
    if tasks and (cluster := active_cluster(n_jobs)):
        return joblib.Parallel(-1, pre_dispatch="all", **options), cluster.effective_n_jobs(-1)
    cores = max(min(core_count(n_jobs), tasks), 1)
    return joblib.Parallel(cores, "sequential" if cores == 1 else None, **options), cores


def _numbered_answer(
    nodes: Nodes, recipe: Recipe, seconds: float, k: int, task: Task
) -> tuple[int, Answer]:
    return k, answer(nodes, task, recipe, seconds)
