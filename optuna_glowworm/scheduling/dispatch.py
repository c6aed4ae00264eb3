"""Handing out stretches: from the study and the folder to the plan, and back to a trial."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from optuna import Study
from optuna.trial import Trial

from optuna_glowworm.scheduling import stretches
from optuna_glowworm.scheduling._optuna import with_sampler
from optuna_glowworm.scheduling.bracket import Bracket, rungs_for
from optuna_glowworm.scheduling.durations import Durations, Timings
from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.plan import NEW, Budget, Move, Plan
from optuna_glowworm.scheduling.records import Job, Outcome, Stretch, write_job, write_stretch
from optuna_glowworm.scheduling.runs import Runs
from optuna_glowworm.scheduling.sampling import EarlySampler

# A run is finished if that takes no more than this share of the timeout past the deadline.
GRACE = 0.015
_STRETCHES_BETWEEN_CLEANUPS = 10


class Limits(NamedTuple):
    """The arguments of `tune` that the plan needs."""

    timeout: float
    n_peaks: int
    min_distance: float
    max_runs: float = math.inf


class Dispatcher:
    """One worker's side of the job. Call its methods with the lock held.

    Attributes:
        runs: The study's runs.
        bracket: Those as arrays, when a stretch was last asked for.
        durations: What was known of their speed then.
        plan: What was made of both.
    """

    bracket: Bracket
    durations: Durations
    plan: Plan

    def __init__(
        self, study: Study, folders: Folders, job: Job, limits: Limits, worker: str
    ) -> None:
        self._folders, self._job, self._limits, self._worker = folders, job, limits, worker
        self.runs = Runs(study, rungs_for(job.steps), job.name)
        self.runs.update()
        self._sampler = EarlySampler(study, self.runs)
        self._study = with_sampler(study, self._sampler, study.stop)
        self._to_retry = self.runs.unproven_errors()
        self._n_taken = 0

    def take_over(self) -> int:
        """End this worker's last stretch, and those of dead ones. Returns the number of workers.

        A stretch is ended only as the next is taken, so that a worker is never seen between two.
        """
        # In this order, or a worker that ended its stretch and left would be taken for dead.
        alive = self._folders.workers(self._worker)
        self.runs.update()
        for stretch, trial in list(self.runs.running):
            is_own = stretch.worker == self._worker
            if is_own or stretch.worker not in alive:
                if stretch.outcome is None:
                    # This comes before anything is written, as it may free a full disk.
                    self._folders.roll_back(stretch.run, stretch.start)
                    outcome: Outcome = "interrupted" if is_own else "killed"
                    stretch = replace(stretch, outcome=outcome)
                    write_stretch(self._study, trial, stretch)
                run = self.runs.runs[stretch.run]
                stretches.end(self._study, self._folders, run, trial, stretch, self._job.steps)
                self.runs.update()
        return len(alive)

    def take(self, now: float) -> tuple[Trial, Stretch] | None:
        """Begin the next stretch, if any is worth training when this much time has been used."""
        workers, runs = self.take_over(), self.runs
        numbers, existing = list(runs.runs), self._folders.owned()
        idle = runs.runs.keys() - {stretch.run for stretch, _ in runs.running}
        free = idle - (runs.given_up() - self._to_retry)
        self.plan = plan = self._plan(free & existing, workers, now)
        first_stop = int(runs.rungs[plan.first_rung])

        # Runs whose first stretch was cut short, and then enqueued settings, come before the plan.
        unstarted = sorted(number for number in free if not runs.runs[number].trained)
        has_time = now + self.durations.startup < self._limits.timeout
        waiting = runs.waiting[0] if runs.waiting and has_time and not unstarted else None
        move: Move | None
        if waiting or (unstarted and has_time):
            move = Move(NEW if waiting else numbers.index(unstarted[0]), first_stop)
        elif (move := plan.next_move()) is None:
            return None

        if move.run == NEW:
            number = max(numbers, default=-1) + 1
            while self._folders.of(number).exists():  # Someone else made that folder.
                number += 1
        else:
            number = numbers[move.run]
        self._to_retry.discard(number)
        self._n_taken += 1
        if self._n_taken % _STRETCHES_BETWEEN_CLEANUPS == 0:
            hopeless = {numbers[row] for row in plan.hopeless()}
            self._remove((hopeless | runs.given_up()) & idle & existing - {number})

        run = runs.runs.get(number)
        start = run.step if run else 0
        stretch = Stretch(number, start, move.stop, self._worker, now, job=self._job.name)
        self._sampler.prepare(number, first_stop)
        if waiting is None:
            return stretches.begin(self._study, run, stretch), stretch
        trial = stretches.begin_waiting(self._study, waiting, stretch)
        return (trial, stretch) if trial else self.take(now)

    @property
    def has_news(self) -> bool:
        """Whether anything has been trained since a bracket last ended."""
        return self._n_taken > 0 or max(self.runs.runs, default=-1) >= self._job.first_run

    def close(self, kept: set[int]) -> None:
        """End the bracket, and remove all folders but those `kept` and an unfinished default's."""
        runs = self.runs.runs
        defaults = {n for n, run in runs.items() if run.is_default and run.step < self._job.steps}
        self._remove(self._folders.owned() & runs.keys() - kept - defaults)
        write_job(self._study, replace(self._job, first_run=max(runs, default=-1) + 1))

    def _remove(self, numbers: set[int]) -> None:
        for number in numbers - self.runs.unproven_errors() - self._to_retry:
            self._folders.remove(number)

    def _plan(self, available: set[int], workers: int, now: float) -> Plan:
        runs, limits, timings = self.runs, self._limits, self.runs.timings()
        self.bracket = runs.bracket(limits.min_distance, available)
        self.durations = Durations(timings, runs.rungs, self.bracket.step)
        n_runs = len(runs.runs) + len(runs.elsewhere)
        may_start = n_runs < limits.max_runs and not self._sampler.is_exhausted
        budget = self._budget(timings, workers, now)
        return Plan(self.bracket, self.durations, budget, limits.n_peaks, may_start)

    def _budget(self, timings: Timings, workers: int, now: float) -> Budget:
        runs, numbers = self.runs, np.array(list(self.runs.runs), dtype=int)
        searched = (numbers >= self._job.first_run) & ~self.bracket.required
        counted = timings.seconds * searched[timings.run]
        spent = np.zeros(len(runs.rungs))
        np.add.at(spent, np.searchsorted(runs.rungs, timings.stop), counted)
        owed = 0.0
        for stretch, _ in runs.running:
            row = int(np.searchsorted(numbers, stretch.run))
            seconds = float(self.durations.of(row, stretch.start, stretch.stop))
            spent[np.searchsorted(runs.rungs, stretch.stop)] += seconds * searched[row]
            owed += max(stretch.begun + seconds - now, 0)
        timeout = self._limits.timeout
        return Budget(timeout - now, GRACE * timeout, workers, owed, spent)
