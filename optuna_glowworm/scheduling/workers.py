"""The caller's loop while others train: start the workers, replace the dead, end the stalled."""

import pickle
import time
import traceback
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import cloudpickle
import optuna

from optuna_glowworm.scheduling import stalls
from optuna_glowworm.scheduling._optuna import stoppable
from optuna_glowworm.scheduling.member import Member, joined
from optuna_glowworm.scheduling.processes import Process, environments
from optuna_glowworm.scheduling.tuner import Train, work

_SECONDS_BETWEEN_LOOKS = 0.2
# Reading the study competes with the workers, so it gets this share of a core, within limits.
_SHARE_FOR_READING, _MOST_SECONDS_UNREAD = 0.01, 2.0
# If each worker dies this often while no call of `train` gives a value, the fault is no setting's.
_MOST_DEATHS = 7


@dataclass
class Report:
    """How a worker ended. Its error is pickled apart, since not every error survives that."""

    is_over: bool = False
    error: bytes = b""
    traceback: str = ""


class WorkerError(Exception):
    """Stands behind a worker's error, to show its traceback."""


def _serve(task: tuple[str, bytes]) -> Report:
    """One worker's whole life."""
    try:
        name, (study, train, options, job, verbosity) = task[0], pickle.loads(task[1])
        optuna.logging.set_verbosity(verbosity)
        with joined(study, options, name, job) as member:
            return Report(is_over=work(member, train))
    except (Exception, KeyboardInterrupt) as error:
        report = Report(traceback=traceback.format_exc())
        with suppress(Exception):
            report.error = cloudpickle.dumps(error)
        return report


def packed(*objects: Any) -> bytes:
    try:
        return cloudpickle.dumps(objects)
    except Exception as error:
        raise TypeError(
            f"train and the study must be copied to the workers, and that failed: {error}. Open "
            "files, locks and connections inside train, and not round it."
        ) from error


class Crew:
    """The workers of one call. They run on the `executor`, or else in processes of their own."""

    def __init__(self, caller: Member, train: Train, n_jobs: int, executor: Any) -> None:
        self._caller, self._executor, self._n_jobs = caller, executor, n_jobs
        verbosity = optuna.logging.get_verbosity()
        self._task = packed(caller.study, train, caller.options, caller.job, verbosity)
        self._environments = [] if executor else environments(n_jobs)
        self._names = (f"{caller.name}-{number}" for number in count())
        self._futures: dict[str, tuple[int, Any]] = {}
        self._first_seen: dict[int, float] = {}
        self._deaths: list[int] = []
        self._arrived: set[str] = set()
        self._is_over = self._is_ending = False
        self._next_reading = 0.0

    def supervise(self) -> bool:
        """Wait for the workers, and return whether the job is over."""
        caller, runs = self._caller, self._caller.dispatcher.runs
        try:
            with stoppable(caller.study) as was_stopped:
                for slot in range(self._n_jobs):
                    self._start(slot)
                while not self._is_ending or self._arrived & self._futures.keys():
                    time.sleep(_SECONDS_BETWEEN_LOOKS)
                    self._collect()
                    self._arrived |= caller.roster.listed() & self._futures.keys()
                    is_late = caller.watch.used > stalls.cutoff(caller.options.timeout)
                    if is_late or time.monotonic() > self._next_reading:
                        self._look()
                    if is_late or (was_stopped() and not self._is_ending):
                        self._wind_down()
                    if is_late:
                        self._is_over = True
                        break
        finally:
            self._end(list(self._futures))
        if not self._arrived:
            caller.watch.give_back()
            warnings.warn("No worker arrived in time, so nothing was trained.", stacklevel=3)
        return self._is_over and bool(self._arrived) and bool(runs.runs)

    def _start(self, slot: int) -> None:
        task = (name := next(self._names)), self._task
        if self._executor:
            self._futures[name] = slot, self._executor.submit(_serve, task)
        else:
            self._futures[name] = slot, Process(self._environments[slot], _serve, task)

    def _end(self, names: Iterable[str]) -> None:
        """An executor may be unable to end a worker that has begun. It then leaves by itself."""
        futures = [self._futures.pop(name)[1] for name in names]
        for future in futures:
            with suppress(Exception):
                future.cancel()
        for future in [] if self._executor else futures:
            future.join()

    def _wind_down(self) -> None:
        """The workers leave after their present calls, and a late one leaves as it arrives."""
        self._is_ending = True
        self._caller.roster.leave()

    def _collect(self) -> None:
        for name, (slot, future) in list(self._futures.items()):
            if not future.done():
                continue
            try:
                report = future.result()
            except BaseException as death:
                if isinstance(death, KeyboardInterrupt):
                    raise
                self._end([name])
                self._replace(slot, death)
                continue
            self._end([name])
            self._arrived.add(name)
            if report.traceback:
                raise _unpacked(report) from WorkerError(f"\n{report.traceback}")
            self._is_over |= report.is_over
            self._wind_down()

    def _replace(self, slot: int, death: BaseException | None) -> None:
        progress = len(self._caller.dispatcher.runs.timings)
        self._deaths += [progress] * (death is not None)
        if self._deaths.count(progress) >= _MOST_DEATHS * self._n_jobs:
            raise RuntimeError(
                f"The workers died {self._deaths.count(progress)} times in a row. Mend the cause, "
                "which is often a lack of memory, and make the same call again to go on."
            ) from death
        if not self._is_ending:
            self._start(slot)

    def _look(self) -> None:
        """Show the progress, and end the workers that have stalled."""
        caller, began = self._caller, time.thread_time()
        runs, timeout = caller.dispatcher.runs, caller.options.timeout
        runs.update()
        now = caller.watch.used
        plan = caller.dispatcher.look(max(now, runs.used))
        caller.show(max((stretch.stop for stretch, _ in runs.running), default=0))
        pause = (time.thread_time() - began) / _SHARE_FOR_READING
        self._next_reading = time.monotonic() + min(pause, _MOST_SECONDS_UNREAD)
        for stretch, trial in list(runs.running):
            if stretch.worker not in self._futures:
                continue
            seconds = now - self._first_seen.setdefault(trial.number, now)
            allowed = stalls.allowance(plan.durations, runs.runs[stretch.run].row, stretch, timeout)
            # An executor's worker cannot be ended for sure, so one that is only late trains on.
            is_late = now > stalls.cutoff(timeout) and not self._executor
            if seconds > allowed or is_late:
                self._end_stalled(trial.number, seconds, seconds > allowed)

    def _end_stalled(self, number: int, seconds: float, is_stalled: bool) -> None:
        dispatcher = self._caller.dispatcher
        # With the lock, or another worker would take the run over and stall in turn.
        with self._caller.folders.lock():
            dispatcher.runs.update()
            for stretch, trial in dispatcher.runs.running:
                if trial.number == number and stretch.outcome is None:
                    slot = self._futures[stretch.worker][0]
                    self._end([stretch.worker])
                    stretch = replace(stretch, seconds=seconds, reason="overdue")
                    dispatcher.end(stretch, trial, "stalled" if is_stalled else "interrupted")
                    self._replace(slot, None)


def _unpacked(report: Report) -> BaseException:
    try:
        return pickle.loads(report.error)
    except Exception:
        return RuntimeError(report.traceback.splitlines()[-1])
