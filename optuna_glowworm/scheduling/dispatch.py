"""Handing out stretches: from the study and the folder to the plan, and back to a trial."""

from dataclasses import replace

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial

from optuna_glowworm.scheduling import stretches
from optuna_glowworm.scheduling._optuna import RunTrial, with_sampler
from optuna_glowworm.scheduling.bracket import rungs_for
from optuna_glowworm.scheduling.durations import Durations
from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.job import check_shared
from optuna_glowworm.scheduling.options import GRACE, Options
from optuna_glowworm.scheduling.plan import NEW, Budget, Move, Plan
from optuna_glowworm.scheduling.roster import Roster
from optuna_glowworm.scheduling.runs import Runs
from optuna_glowworm.scheduling.sampling import EarlySampler
from optuna_glowworm.studies.jobs import Job, Outcome, Stretch, call_of, write_stretch

# At the least. Cleaning up ranks every run, so it gets rarer as they grow in number.
_STRETCHES_BETWEEN_CLEANUPS = 10


class Dispatcher:
    """One worker's side of the job. Call its methods with the lock held.

    Attributes:
        runs: The study's runs.
        plan: What was last made of them.
        alive: The workers that were last seen, and the calls of `tune` that watch over workers.
    """

    plan: Plan

    def __init__(
        self, study: Study, folders: Folders, roster: Roster, job: Job, options: Options, name: str
    ) -> None:
        self._folders, self._roster, self._job, self.options = folders, roster, job, options
        self._name, self._n_taken, self._cleaned_at = name, 0, 0
        self.runs = runs = Runs(study, rungs_for(job.steps), job.name)
        runs.update()
        self._sampler = EarlySampler(study, runs)
        self._study = with_sampler(study, self._sampler, study.stop)
        self.take_over()
        runs.rows["saved"] *= np.isin(runs.rows["number"], list(folders.owned()))
        # What failed in an earlier call gets another chance, as the user may have mended the cause.
        for run in runs.runs.values():
            if runs.may_be_innocent(run) and run.stretch.call != call_of(name):
                runs.rows["given_up"][run.row] = False

    def take_over(self) -> None:
        """End this worker's last stretch, and those of dead ones.

        A stretch is ended only as the next is taken, so that a worker is never seen between two.
        """
        # In this order, or a worker that ended its stretch and left would be taken for dead.
        self.alive = self._roster.alive()
        self.runs.update()
        for stretch, trial in list(self.runs.running):
            if stretch.worker == self._name:
                self.end(stretch, trial, "interrupted")
            elif stretch.worker not in self.alive:
                check_shared(self._study, self._folders, self._job.name)
                is_preempted = stretch.worker in self._roster.preempted
                self.end(stretch, trial, "interrupted" if is_preempted else "killed")

    def end(self, stretch: Stretch, trial: FrozenTrial, outcome: Outcome) -> None:
        """End a running stretch, with this outcome unless its worker has written one."""
        if stretch.outcome is None:
            # This comes before anything is written, as it may free a full disk.
            self._folders.roll_back(stretch.run, stretch.start)
            write_stretch(self._study, trial, stretch := replace(stretch, outcome=outcome))
        run = self.runs.runs[stretch.run]
        stretches.end(self._study, self._folders, run, trial, stretch, self._job.steps)
        self.runs.update()

    def take(self, now: float) -> tuple[RunTrial, Stretch] | None:
        """Begin the next stretch, if any is worth training when this much time has been used."""
        runs, folders, plan = self.runs, self._folders, self.look(now)
        rows, first_stop = plan.bracket.rows, int(runs.rungs[plan.first_rung])

        # Runs whose first stretch was cut short, and then enqueued settings, come before the plan.
        unstarted = np.flatnonzero((rows["step"] == 0) & ~rows["busy"] & ~rows["given_up"])
        has_time = now + plan.durations.startup < self.options.timeout
        waiting = runs.waiting[0] if runs.waiting and has_time and not len(unstarted) else None
        move: Move | None
        if waiting or (len(unstarted) and has_time):
            move = Move(NEW if waiting else int(unstarted[0]), first_stop)
        elif (move := plan.next_move()) is None:
            return None

        if move.run == NEW:
            number, start = int(rows["number"].max(initial=-1)) + 1, 0
            while folders.of(number).exists():  # Someone else made that folder.
                number += 1
        else:
            number, start = (int(rows[name][move.run]) for name in ("number", "saved"))
            if start and not folders.has(number):  # Another worker has removed it.
                runs.rows["saved"][move.run] = 0
                return self.take(now)
        self._n_taken += 1
        if self._n_taken >= self._cleaned_at + max(_STRETCHES_BETWEEN_CLEANUPS, len(rows) // 10):
            self._cleaned_at = self._n_taken
            self.remove(set(rows["number"][plan.hopeless()].tolist()) - {number})

        run = runs.runs.get(number)
        stretch = Stretch(number, start, move.stop, self._name, now, job=self._job.name)
        self._sampler.prepare(number, first_stop, self._n_workers > 1 or bool(runs.elsewhere))
        if waiting is not None:
            trial = stretches.begin_waiting(self._study, waiting, stretch, folders.of(number))
            return (trial, stretch) if trial else self.take(now)
        trial = stretches.begin(self._study, run, stretch, folders.of(number))
        # Within one call the code is the same, so there a late parameter is meant to come late.
        trial.is_closed = (
            bool(run and start) and runs.runs[number].trained[-1][0].call != stretch.call
        )
        return trial, stretch

    @property
    def has_news(self) -> bool:
        """Whether anything has been trained since the job last ran to its end."""
        return self._n_taken > 0 or max(self.runs.runs, default=-1) >= self._job.first_run

    def remove(self, numbers: set[int]) -> None:
        """Remove these runs' checkpoints, unless a later call may need them."""
        for run in map(self.runs.runs.__getitem__, numbers):
            if not (self.runs.may_be_innocent(run) or (run.is_default and not run.has_failed)):
                self._folders.remove(run.stretch.run)
                self.runs.rows["saved"][run.row] = 0

    @property
    def _n_workers(self) -> int:
        return max(sum(name != call_of(name) for name in self.alive), 1)

    def look(self, now: float) -> Plan:
        """The plan for the runs as they were last read."""
        runs, options = self.runs, self.options
        bracket, timings = runs.bracket(options.min_distance), runs.timings
        durations, searched = Durations(timings, bracket), ~bracket.rows["required"]
        spent, owed = np.zeros(len(runs.rungs)), 0.0
        counted = timings["seconds"] * searched[timings["run"]]
        spent += np.bincount(np.searchsorted(runs.rungs, timings["stop"]), counted, len(spent))
        for stretch, _ in runs.running:
            row = runs.runs[stretch.run].row
            seconds = float(durations.of(row, stretch.start, stretch.stop))
            spent[np.searchsorted(runs.rungs, stretch.stop)] += seconds * searched[row]
            owed += max(stretch.begun + seconds - now, 0)
        under_way = max((now - stretch.begun for stretch, _ in runs.running), default=0)
        left, grace = options.timeout - now, GRACE * options.timeout
        budget = Budget(left, grace, self._n_workers, owed, spent, under_way)
        n_runs = len(runs.runs) + len(runs.elsewhere)
        may_start = n_runs < options.n_runs and not self._sampler.is_exhausted
        self.plan = Plan(bracket, durations, budget, options.n_peaks, may_start)
        return self.plan
