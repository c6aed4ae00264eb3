"""One worker's loop: take the next stretch, call `train`, and store what came of it."""

import math
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from optuna import Study, TrialPruned
from optuna.trial import Trial

from optuna_glowworm.checks import check_values
from optuna_glowworm.peaks import Peaks
from optuna_glowworm.scheduling._optuna import stoppable
from optuna_glowworm.scheduling.bracket import rungs_for
from optuna_glowworm.scheduling.clock import Stopwatch
from optuna_glowworm.scheduling.dispatch import GRACE, Dispatcher, Limits
from optuna_glowworm.scheduling.errors import ErrorStreaks
from optuna_glowworm.scheduling.folders import DiskFullError, Folders
from optuna_glowworm.scheduling.job import open_job
from optuna_glowworm.scheduling.outcome import peaks_of
from optuna_glowworm.scheduling.progress import Progress
from optuna_glowworm.scheduling.records import Outcome, Stretch, write_stretch
from optuna_glowworm.scheduling.run import Run
from optuna_glowworm.scheduling.runs import Runs
from optuna_glowworm.studies._optuna import snapshot

_SECONDS_BETWEEN_LOOKS = 0.1
# A worker waits for the others' last stretches until this share of the timeout past the deadline.
_PATIENCE = 0.25


class Tuner:
    """`tune`, with arguments that are not checked, and with two more.

    Args:
        max_runs: The most settings to try.
        job_name: Workers that cannot share a folder give different names. Each then pauses and
            finishes only its own runs, and its sampler sees the others' as ordinary trials.
    """

    def __init__(
        self,
        study: Study,
        train: Callable[[Trial, Run], Any],
        *,
        steps: int,
        timeout: float,
        folder: Path,
        n_peaks: int = 5,
        min_distance: float = 0.2,
        clock: Callable[[], float] = time.monotonic,
        progress: bool = True,
        max_runs: float = math.inf,
        job_name: str = "",
    ) -> None:
        self._study, self._train, self._steps = study, train, steps
        self._clock, self._shows_progress, self._job_name = clock, progress, job_name
        self._limits = Limits(timeout, n_peaks, min_distance, max_runs)
        self._folders, self._name = Folders(Path(folder).absolute()), uuid.uuid4().hex[:12]
        self._errors, self._has_warned = ErrorStreaks(), False

    @property
    def used(self) -> float:
        """The time that all calls have used."""
        runs = Runs(self._study, rungs_for(self._steps), self._job_name)
        runs.update()
        return Stopwatch(lambda: 0, self._folders, runs).used

    def _peaks(self, runs: Runs) -> Peaks:
        limits = self._limits
        return peaks_of(self._study, runs, self._folders, limits.n_peaks, limits.min_distance)

    def run(self) -> Peaks:
        folders = self._folders
        with folders.noticing_a_full_disk():
            folders.create()
            with folders.lock():
                folders.empty_trash()
                job = open_job(self._study, folders, self._steps, self._job_name)
                dispatcher = Dispatcher(self._study, folders, job, self._limits, self._name)
            watch = Stopwatch(self._clock, folders, dispatcher.runs)
            progress = Progress(watch, self._limits.timeout, self._shows_progress)
            with closing(progress), folders.present(self._name), watch.running(progress.tick):
                try:
                    with folders.noticing_a_full_disk():  # Before the cleaning up frees space.
                        return self._work(dispatcher, watch, progress)
                except BaseException:
                    # The old dispatcher may have been interrupted half-way through a change. What
                    # cannot be put in order now is found by the next call.
                    with suppress(Exception), folders.lock():
                        Dispatcher(self._study, folders, job, self._limits, self._name).take_over()
                    raise

    def _work(self, dispatcher: Dispatcher, watch: Stopwatch, progress: Progress) -> Peaks:
        runs, timeout = dispatcher.runs, self._limits.timeout
        is_late = watch.used > (1 + 2 * GRACE) * timeout
        with stoppable(self._study) as was_stopped:
            while not was_stopped():
                with self._folders.lock():
                    watch.catch_up(runs)
                    taken = dispatcher.take(watch.used)
                    if taken is None and not runs.running:
                        return self._close(dispatcher, progress, is_late)
                if taken is not None:
                    self._warn_if_too_short(dispatcher, is_over=False)
                    progress.show(dispatcher.bracket, runs.signs[0], taken[1].stop)
                    self._train_stretch(dispatcher, *taken, watch)
                elif watch.used > (1 + _PATIENCE) * timeout:
                    break
                else:
                    time.sleep(_SECONDS_BETWEEN_LOOKS)
        with self._folders.lock():
            dispatcher.take_over()
        return self._peaks(runs)

    def _train_stretch(
        self, dispatcher: Dispatcher, trial: Trial, stretch: Stretch, watch: Stopwatch
    ) -> None:
        self._folders.back_up(stretch.run, stretch.start)
        run = Run(stretch.start, stretch.stop, self._steps, self._folders.of(stretch.run))
        values, error = None, None
        outcome: Outcome = "trained"
        try:
            with self._folders.noticing_a_full_disk():
                returned = self._train(trial, run)
            values = check_values("What train returns", returned, len(dispatcher.runs.signs))
            if not all(map(math.isfinite, values)):
                values, outcome = None, "diverged"
        except TrialPruned:
            outcome = "pruned"
        except DiskFullError:
            raise
        except Exception as raised:
            error, outcome = raised, "raised"
        seconds = watch.used - stretch.begun
        stretch = replace(stretch, outcome=outcome, seconds=seconds, values=values)
        write_stretch(self._study, snapshot(trial), stretch)
        self._errors.count(error, trial, stretch, dispatcher.runs)

    def _warn_if_too_short(self, dispatcher: Dispatcher, is_over: bool) -> None:
        if not self._has_warned and (seconds := dispatcher.plan.shortfall(is_over)) is not None:
            self._has_warned = True
            warnings.warn(
                f"Not even one training fits in the timeout: it would take about {seconds:.0f} "
                "seconds without pauses. It is trained as far as the time goes, and the result is "
                "marked as unfinished. A later call with a larger timeout finishes it.",
                stacklevel=5 + is_over,
            )

    def _close(self, dispatcher: Dispatcher, progress: Progress, is_late: bool) -> Peaks:
        """`is_late` says that the time was up before this call began."""
        runs = dispatcher.runs
        self._errors.raise_if_nothing_worked(runs)
        self._warn_if_too_short(dispatcher, is_over=True)
        peaks = self._peaks(runs)
        if dispatcher.has_news and is_late:
            warnings.warn(
                f"Earlier calls have used {runs.used:.0f} seconds, so nothing was trained. timeout "
                "is the total over all calls, and not the time that is left.",
                stacklevel=5,
            )
        elif dispatcher.has_news:
            # With no peaks, as when all are infeasible, the finished models are all that there is.
            finished = {
                self._folders.of(n) for n, run in runs.runs.items() if run.step == self._steps
            }
            folders = {peak.folder for peak in peaks} or finished
            dispatcher.close({n for n in runs.runs if self._folders.of(n) in folders})
        progress.show(dispatcher.bracket, runs.signs[0], self._steps)
        return peaks
