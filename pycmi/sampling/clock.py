"""How long the rest of a job will take, and what to give up if that is too long."""

import math
import time
from dataclasses import replace

from pycmi.sampling.job import Job
from pycmi.sampling.settings import Settings
from pycmi.sampling.workers import Workers

# A run that cannot finish spends this share of its time on burn-in.
_BURN_SHARE = 1 / 3
# Each chain gets about this many turns, so that all are level when the time runs out.
_TURNS = 20
# The information of this many draws is timed, to learn what that of all will cost.
_TRIAL_DRAWS = 8


class Clock:
    """Measures a job's speed as it runs. Only ``max_time`` lets that change the draws."""

    def __init__(self, job: Job, workers: Workers, max_time: float, began: float) -> None:
        self._job, self._max_time, self._began = job, max_time, began
        turn = max_time / _TURNS / math.ceil(len(job.chains) / workers.count)
        self.workers = replace(workers, longest=turn)
        self._per_sweep = self._per_draw = 0.0
        self._tried = 0
        self.start_stage()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def start_stage(self) -> None:
        self._mark = time.perf_counter(), self._job.swept, self._job.evaluated

    def tick(self) -> None:
        """Update the speeds, after a step of either stage."""
        then, swept, evaluated = self._mark
        if draws := self._job.evaluated - evaluated:
            self._per_draw, self._tried = (time.perf_counter() - then) / draws, _TRIAL_DRAWS
        elif sweeps := self._job.swept - swept:
            self._per_sweep = (time.perf_counter() - then) / sweeps

    def outlook(self) -> tuple[float, bool]:
        """Return the seconds left, unless the run grows, and whether they count both stages."""
        self._try_information()
        left = self._seconds_to(self._job.settings, self._job.evaluated)
        allowed = max(self._max_time - self.elapsed, 0)
        return min(left, allowed), self._tried > 0 or left > allowed

    def has_time_to_extend(self) -> bool:
        return self.elapsed + self._seconds_to(self._job.extended, 0) <= self._max_time

    def steer(self) -> Settings | None:
        """Hold the job to the draws that there is time for, and say when it must be shortened."""
        job, settings = self._job, self._job.settings
        if self._max_time == math.inf or job.swept == settings.chains * settings.sweeps:
            return None
        self._try_information()
        furthest = max(chain.sweeps for chain in job.chains)
        if not job.most_kept:
            job.reach = 1
            return self._with_less_burn_in(furthest)
        begun = math.ceil((furthest - settings.burn) / settings.thin)
        job.reach = max(self._affordable_draws(), begun)
        if job.reach == begun < settings.draws:
            return replace(settings, draws=begun)
        if self._tried < _TRIAL_DRAWS:
            job.reach = min(job.reach, _TRIAL_DRAWS)
        return None

    def _with_less_burn_in(self, furthest: int) -> Settings | None:
        settings = self._job.settings
        late = self.elapsed + self._seconds_to(settings, 0) > self._max_time
        thin = min(max(furthest // settings.draws, 1), settings.thin)
        sooner = furthest + thin < settings.burn + settings.thin
        if late and sooner and self.elapsed > _BURN_SHARE * self._max_time:
            return replace(settings, burn=furthest, thin=thin)
        return None

    def _affordable_draws(self) -> int:
        settings = self._job.settings
        spare = self._max_time - self.elapsed - self._seconds_to(replace(settings, draws=1), 0)
        passes = settings.chains + (self.workers.count if self._tried < _TRIAL_DRAWS else 0)
        each = settings.chains * settings.thin * self._per_sweep + passes * self._per_draw
        return 1 + int(min(max(spare, 0) / max(each, 1e-12), settings.draws))

    def _seconds_to(self, settings: Settings, evaluated: int) -> float:
        sweeps = settings.chains * settings.sweeps - self._job.swept
        draws = settings.chains * settings.draws - evaluated
        return sweeps * self._per_sweep + draws * self._per_draw

    def _try_information(self) -> None:
        """Time the first draws that there are, and once more when there are enough."""
        draws = min(self._job.most_kept, _TRIAL_DRAWS)
        if draws > self._tried and (self._tried == 0 or draws == _TRIAL_DRAWS):
            began = time.perf_counter()
            self.workers.run([self._job.trial(draws)] * self.workers.count)
            spent = time.perf_counter() - began
            self._per_draw, self._tried = spent / (draws * self.workers.count), draws
            self._mark = self._mark[0] + spent, *self._mark[1:]
