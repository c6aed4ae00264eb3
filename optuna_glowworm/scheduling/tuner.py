"""One worker's loop: take the next stretch, call `train`, and store what came of it."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from optuna import TrialPruned
from optuna.trial import Trial

from optuna_glowworm.checks import check_values
from optuna_glowworm.scheduling import stalls
from optuna_glowworm.scheduling._optuna import RunTrial, stoppable
from optuna_glowworm.scheduling.clock import repeating
from optuna_glowworm.scheduling.errors import ErrorStreaks, logger
from optuna_glowworm.scheduling.files import DiskFullError, noticing_a_full_disk
from optuna_glowworm.scheduling.member import Member
from optuna_glowworm.scheduling.memory import collecting
from optuna_glowworm.scheduling.run import Run
from optuna_glowworm.studies._optuna import snapshot
from optuna_glowworm.studies.jobs import Outcome, Stretch, call_of, write_stretch

Train = Callable[[Trial, Run], Any]

_SECONDS_BETWEEN_LOOKS = 0.1
_CANNOT_STOP = (
    "A call in your own process cannot be stopped. Pass n_jobs=1 to train in a process that can."
)


def work(member: Member, train: Train) -> bool:
    """Train until the job is over, and return True, or until this worker is told to stop."""
    dispatcher, watch, errors = member.dispatcher, member.watch, ErrorStreaks()
    with stoppable(member.study) as was_stopped, collecting() as collect:
        while True:
            with member.folders.lock():
                dispatcher.take_over()
                has_caller = member.is_caller or call_of(member.name) in dispatcher.alive
                if was_stopped() or not has_caller:
                    return False
                watch.catch_up(dispatcher.runs)
                taken = dispatcher.take(watch.used)
            if taken is not None:
                trial, stretch = taken
                member.show(stretch.stop)
                stretch, error = _train_stretch(member, train, trial, stretch)
                errors.count(error, trial, stretch, dispatcher.runs)
                collect()
            elif not dispatcher.runs.running:
                errors.raise_if_nothing_worked(dispatcher.runs)
                return True
            elif member.is_caller and watch.used > stalls.cutoff(member.options.timeout):
                return False
            else:
                time.sleep(_SECONDS_BETWEEN_LOOKS)


def _train_stretch(
    member: Member, train: Train, trial: RunTrial, stretch: Stretch
) -> tuple[Stretch, BaseException | None]:
    """The stretch as it was stored, and what `train` raised."""
    values, error = None, None
    outcome: Outcome = "trained"
    with member.roster.noting_sigterm() as was_preempted:
        run = Run(stretch.start, stretch.stop, member.job.steps, member.folders.open(stretch))
        try:
            with noticing_a_full_disk(member.folders.root):
                returned = _call(member, train, trial, run, stretch)
            values = check_values("What train returns", returned, len(member.study.directions))
            if not all(map(math.isfinite, values)):
                values, outcome = None, "diverged"
        except TrialPruned:
            outcome = "pruned"
        except BaseException as raised:
            is_own_fault = not (isinstance(raised, DiskFullError) or was_preempted())
            if not (trial.refused or (is_own_fault and isinstance(raised, member.options.catch))):
                raise
            error, outcome = raised, "raised"
        reason = type(error).__name__[:100] if error else ""
        if trial.refused:
            values, error, outcome, reason = None, None, "outdated", trial.refused[:100]
        if values is not None:
            member.folders.seal(stretch)
        stretch = replace(
            stretch,
            outcome=outcome,
            seconds=member.watch.used - stretch.begun,
            values=values,
            is_finished=run.is_finished,
            reason=reason,
        )
        write_stretch(member.study, snapshot(trial), stretch)
    return stretch, error


def _call(member: Member, train: Train, trial: RunTrial, run: Run, stretch: Stretch) -> Any:
    """Call `train`. In the caller's own process, all that can be done about a stall is to tell."""
    if not (member.is_caller and member.watch.is_wall):
        return train(trial, run)
    timeout, runs = member.options.timeout, member.dispatcher.runs
    row = runs.runs[stretch.run].row if stretch.run in runs.runs else -1
    allowed = stalls.allowance(member.dispatcher.plan.durations, row, stretch, timeout)
    allowed = min(allowed, stalls.cutoff(timeout) - stretch.begun)

    def complaint() -> str:
        seconds, who = member.watch.used - stretch.begun, stalls.named(snapshot(trial), stretch)
        return f"{who} has taken {seconds:.0f} seconds, so it may have stalled. {_CANNOT_STOP}"

    with repeating(lambda: logger.warning(complaint()), max(allowed, 1)):
        returned = train(trial, run)
    if member.watch.used - stretch.begun > allowed:
        warnings.warn(complaint(), stacklevel=2)
    return returned
