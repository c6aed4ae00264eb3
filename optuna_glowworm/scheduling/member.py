"""Taking part in a job, as a worker or as the caller that watches over workers."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

from optuna import Study

from optuna_glowworm.peaks import Peaks
from optuna_glowworm.scheduling.clock import Stopwatch
from optuna_glowworm.scheduling.dispatch import Dispatcher
from optuna_glowworm.scheduling.files import noticing_a_full_disk
from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.job import check_models, check_shared, open_job
from optuna_glowworm.scheduling.options import GRACE, Options
from optuna_glowworm.scheduling.outcome import peaks_of
from optuna_glowworm.scheduling.progress import Progress
from optuna_glowworm.scheduling.roster import Roster
from optuna_glowworm.studies.jobs import Job, write_job

# A timeout under this share of an earlier call's may be the time that was left, given by mistake.
_SHORTENED = 0.9


@dataclass
class Member:
    """`is_caller` is false for a worker that `tune` has started."""

    study: Study
    options: Options
    name: str
    job: Job
    folders: Folders
    roster: Roster
    dispatcher: Dispatcher
    watch: Stopwatch
    progress: Progress
    is_caller: bool
    _has_warned: bool = False

    @property
    def is_cut_short(self) -> bool:
        """Whether the timeout is less than the job was planned for."""
        is_late = self.watch.at_first > (1 + 2 * GRACE) * self.options.timeout
        is_shortened = self.options.timeout < _SHORTENED * self.job.timeout
        return self.dispatcher.has_news and (is_late or is_shortened) and not self.options.per_call

    def show(self, stop: int, is_over: bool = False) -> None:
        """Say that a stretch up to `stop` has begun, and warn if it is clear that none can end."""
        plan = self.dispatcher.plan
        self.progress.show(plan.bracket, self.dispatcher.runs.signs[0], stop)
        if self.is_caller and not self._has_warned and (lack := plan.shortfall(is_over)):
            self._has_warned = True
            warnings.warn(
                f"Not even one training{' of the default' * lack.is_default} fits in the timeout: "
                f"it would take about {lack.seconds:.0f} seconds without pauses. Unless a quicker "
                "setting turns up, it is trained as far as the time goes, and marked as "
                "unfinished. A later call with a larger timeout finishes it.",
                stacklevel=2,
            )

    def conclude(self, is_over: bool) -> Peaks:
        """The peaks. If the job `is_over`, the checkpoints that are not needed any more go."""
        dispatcher, runs, folders = self.dispatcher, self.dispatcher.runs, self.folders
        with folders.lock():
            dispatcher.take_over()
            plan = dispatcher.look(self.watch.used)
            is_over = is_over and not runs.running
            peaks = peaks_of(self.study, runs, plan, folders, self.options)
            if is_over and dispatcher.has_news and not self.is_cut_short:
                # With no peaks, as when all are infeasible, the finished models are all there is.
                finished = {folders.of(n) for n, run in runs.runs.items() if run.is_finished}
                kept = {peak.folder for peak in peaks} or finished
                owned = folders.owned() & runs.runs.keys()
                dispatcher.remove({number for number in owned if folders.of(number) not in kept})
                write_job(self.study, replace(self.job, first_run=max(runs.runs, default=-1) + 1))
            folders.empty_trash()
        self._has_warned |= self.is_cut_short
        self.show(self.job.steps, is_over)
        return peaks


@contextmanager
def joined(study: Study, options: Options, name: str, job: Job | None = None) -> Iterator[Member]:
    """A worker that `tune` has started is given the `job`, and must find its folder here."""
    folders, is_caller = Folders(options.folder), job is None
    roster = Roster(folders, name)
    with noticing_a_full_disk(folders.root):
        if job is None:
            folders.create()
            with folders.lock():
                folders.empty_trash()
                job = open_job(study, folders, options)
        else:
            check_shared(study, folders, job.name)
        dispatch = partial(Dispatcher, study, folders, roster, job, options, name)
        with roster.present():
            with folders.lock():
                dispatcher = dispatch()
                job = check_models(study, folders, job, dispatcher.runs) if is_caller else job
            watch = Stopwatch(options.clock, folders, dispatcher.runs)
            if options.per_call and is_caller:  # Its workers get the total.
                options = replace(options, timeout=watch.at_first + options.timeout)
                dispatcher.options = options
            progress = Progress(watch, options.timeout, options.progress and is_caller)
            parts = folders, roster, dispatcher, watch, progress
            member = Member(study, options, name, job, *parts, is_caller)
            with closing(progress), watch.running(progress.tick):
                if is_caller and member.is_cut_short:
                    warnings.warn(
                        f"Earlier calls have used {watch.used:.0f} seconds of a larger timeout. It "
                        "is the total over all calls, and not the time that is left. The paused "
                        "runs are kept, so that you can call again with the total.",
                        stacklevel=2,
                    )
                try:
                    with noticing_a_full_disk(folders.root):  # Before cleaning up frees space.
                        yield member
                except BaseException:
                    # The old dispatcher may have been interrupted half-way through a change. A new
                    # one puts things in order, and what it cannot is found by the next call.
                    with suppress(Exception), folders.lock():
                        dispatch()
                    raise
