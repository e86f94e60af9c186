"""Storing a fit in progress, so that a killed run goes on to the same draws."""

import glob
import time
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from pycmi.exceptions import DataError
from pycmi.mixture import Arrays
from pycmi.release import VERSION
from pycmi.sampling.archive import FilePath, Format, Header, nest, unnest
from pycmi.sampling.chain import join
from pycmi.sampling.job import Job

FORMAT = Format("pycmi checkpoint", 1)

# Each write is followed by a pause this many times as long. The file grows, but writing it
# never takes more than a twentieth of the run.
_PAUSE = 20
_LEAST_PAUSE_SECONDS = 1.0


class Checkpoint:
    """The file that holds one job."""

    def __init__(self, path: FilePath, job: Job, subject: Header, *, adopt_seed: bool) -> None:
        """Bring a new job up to the stored one, or else start the file.

        ``subject`` describes the data and the model, which the job itself does not know.
        """
        self._path = Path(path).expanduser()
        self._job = job
        self._subject = subject
        self._due = time.monotonic() + _LEAST_PAUSE_SECONDS
        if self._path.exists() and self._path.stat().st_size > 0:
            with FORMAT.read(self._path) as (header, arrays):
                if adopt_seed:
                    job.asked = replace(job.asked, seed=header["job"]["seed"])
                self._refuse_another_job(header["job"])
                self._restore(header, arrays)
        else:
            self.write()
        final = self._path.resolve()
        for left_by_a_kill in final.parent.glob(f"{glob.escape(final.name)}.{'?' * 8}.partial"):
            left_by_a_kill.unlink(missing_ok=True)

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def write(self) -> None:
        began, job = time.monotonic(), self._job
        arrays = {"information": np.concatenate(job.blocks)} if job.blocks else {}
        for c, (chain, pieces) in enumerate(zip(job.chains, job.pieces, strict=True)):
            arrays |= nest(f"state/{c}", chain.state) | nest(f"posterior/{c}", join(pieces))
        chains = [{"sweeps": c.sweeps, "rng": c.rng.bit_generator.state} for c in job.chains]
        header = {"job": self._identity(), "extensions": job.extensions, "chains": chains}
        FORMAT.write(self._path, header, arrays)
        now = time.monotonic()
        self._due = now + max(_PAUSE * (now - began), _LEAST_PAUSE_SECONDS)

    def _identity(self) -> Header:
        """Describe everything that the draws depend on."""
        return {
            "pycmi version": VERSION,
            **self._subject,
            "question": repr(self._job.query),
            **asdict(self._job.asked),
            "sweeps allowed": self._job.most_sweeps,
        }

    def _refuse_another_job(self, stored: Header) -> None:
        differences = [
            name if name in ("data", "question", "prior") else f"{name} ({stored[name]} there)"
            for name, value in self._identity().items()
            if stored[name] != value
        ]
        if differences:
            raise DataError(
                f"The checkpoint {str(self._path)!r} belongs to another fit, which differs in: "
                f"{', '.join(differences)}. Repeat that fit exactly, or name a new file."
            )

    def _restore(self, header: Header, arrays: Arrays) -> None:
        job, mixture = self._job, self._job.mixture
        job.extensions = header["extensions"]
        layout = _layout(mixture.start(np.random.default_rng(0)))
        for c, (chain, stored) in enumerate(zip(job.chains, header["chains"], strict=True)):
            chain.sweeps = stored["sweeps"]
            chain.rng.bit_generator.state = stored["rng"]
            chain.state = unnest(f"state/{c}", arrays)
            finished = chain.sweeps == job.settings.sweeps and not job.can_extend
            if chain.sweeps and not finished and _layout(chain.state) != layout:
                raise ValueError("a chain's state does not fit the model")
            if posterior := unnest(f"posterior/{c}", arrays):
                job.pieces[c].append(posterior)
            if posterior or chain.sweeps == job.settings.sweeps:
                mixture.check(posterior)
        if "information" in arrays:
            job.blocks.append(arrays["information"])


def _layout(state: Arrays) -> dict[str, object]:
    return {name: (array.dtype, array.shape) for name, array in state.items()}
