"""A study's trials, gathered into runs. It is only a cache: the study is the whole state."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna import Study
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.guide.scouts import FEWEST_TO_SCREEN, SCOUT_SHARE
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.scheduling.bracket import Bracket
from optuna_glowworm.scheduling.durations import Timings
from optuna_glowworm.scheduling.records import Stretch, read_stretch
from optuna_glowworm.studies._optuna import all_trials, constraints_of
from optuna_glowworm.studies.defaults import enqueued
from optuna_glowworm.studies.ranges import Ranges
from optuna_glowworm.studies.settings import Setting

# A setting that takes its process down this often in one stretch, as by using up the memory, is
# given up. The default never is.
_MOST_KILLS = 3
_CUT_SHORT = ("interrupted", "killed")
# Multiples of this are spread evenly, with no period that a sampler's own turns could match.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass
class RunHistory:
    """The trials of one setting.

    Attributes:
        first: Its first trial.
        latest: Its latest trial that has ended, or else the first.
        stretch: The record of `latest`.
        is_default: Whether it was enqueued before any setting was sampled.
        trained: Each stretch that gave values, with its trial.
        kills: How often its process has died since the last of those.
        errors: How often it has raised.
        is_repeat: Whether an earlier run has the same setting.
    """

    first: FrozenTrial
    latest: FrozenTrial
    stretch: Stretch
    is_default: bool
    trained: list[tuple[Stretch, FrozenTrial]] = field(default_factory=list)
    kills: int = 0
    errors: int = 0
    is_repeat: bool = False

    @property
    def step(self) -> int:
        return self.trained[-1][0].stop if self.trained else 0

    @property
    def has_failed(self) -> bool:
        too_often = self.kills >= _MOST_KILLS and not self.is_default
        return too_often or self.stretch.outcome in ("diverged", "pruned", "raised")


def is_scout(run: int) -> bool:
    """Whether it is this run's turn to be a scout.

    Until scouts can be screened, half of the runs are the sampler's, which may know where to look.
    """
    return (run * _GOLDEN) % 1 < (SCOUT_SHARE if run >= FEWEST_TO_SCREEN else 0.5)


def setting_of(trial: FrozenTrial) -> str:
    return repr(sorted(trial.params.items()))


class Runs:
    """Call `update` to take in what has changed.

    Attributes:
        runs: By number, in the order in which they began.
        running: The stretches that have not ended, with their trials.
        waiting: The enqueued trials.
        trials: All the study's trials.
        elsewhere: The runs of the study's other jobs, as the job's name and the run's number.
        last_worked: For each `kind_of` stretch, the latest trial that gave values.
        used: The time that had been used when the latest stretch ended.
        signs: For each objective, the factor that makes lower better.
    """

    def __init__(self, study: Study, rungs: np.ndarray, job_name: str = "") -> None:
        self._study, self.rungs, self.job_name = study, rungs, job_name
        self.signs = np.array([-1 if d == StudyDirection.MAXIMIZE else 1 for d in study.directions])
        self.runs: dict[int, RunHistory] = {}
        self.running: list[tuple[Stretch, FrozenTrial]] = []
        self.waiting: list[FrozenTrial] = []
        self.trials: list[FrozenTrial] = []
        self.elsewhere: set[tuple[str, int]] = set()
        self.last_worked: dict[str, int] = {}
        self.used = 0.0
        self._read = 0
        self._open: list[int] = []
        self._ranges = Ranges()
        self._points: dict[int, np.ndarray] = {}
        self._values: dict[int, np.ndarray] = {}
        self._violations: dict[int, float] = {}
        self._timings: list[tuple[int, int, int, float]] = []
        self._workers: set[str] = set()
        self._cold: dict[int, int] = {}
        self._settings: dict[str, int] = {}
        self._only_enqueued = True
        self._ranked: dict[int, Any] = {}

    def update(self) -> None:
        self.trials = trials = all_trials(self._study)
        places = [*self._open, *range(self._read, len(trials))]
        self._read, self.running, self.waiting = len(trials), [], []
        self._open = [place for place in places if not trials[place].state.is_finished()]
        for trial in (trials[place] for place in places):
            if trial.state == TrialState.WAITING:
                self.waiting.append(trial)
            elif stretch := self.stretch_of(trial):
                self._add(stretch, trial)
            elif other := read_stretch(trial):
                self.elsewhere.add((other.job, other.run))

    def stretch_of(self, trial: FrozenTrial) -> Stretch | None:
        """None if this job did not make the trial."""
        stretch = read_stretch(trial)
        return stretch if stretch and stretch.job == self.job_name else None

    def _add(self, stretch: Stretch, trial: FrozenTrial) -> None:
        number = stretch.run
        if number not in self.runs:
            self._only_enqueued &= bool(enqueued(trial))
            self.runs[number] = RunHistory(trial, trial, stretch, self._only_enqueued)
            self._values[number] = np.full((len(self.rungs), len(self.signs)), np.nan)
        run = self.runs[number]
        if run.first.number == trial.number:
            run.first = trial
        self.used = max(self.used, stretch.begun + stretch.seconds)
        if not trial.state.is_finished():
            self.running.append((stretch, trial))
            return
        run.latest, run.stretch = trial, stretch
        run.kills += stretch.outcome == "killed"
        run.errors += stretch.outcome == "raised"
        if stretch.outcome in ("trained", "diverged", "pruned"):  # Others may lack parameters.
            run.is_repeat = self._settings.setdefault(setting_of(trial), number) != number
        if stretch.values is None:
            return
        run.trained.append((stretch, trial))
        run.kills = 0
        self.last_worked[self.kind_of(stretch)] = trial.number
        self._time(stretch)
        self._values[number][self.rungs == stretch.stop] = self.signs * stretch.values
        self._violations[number] = sum(max(value, 0) for value in constraints_of(trial).values())
        self._points.pop(number, None)
        if not stretch.start and self._ranges.see(trial):
            self._points.clear()

    def _time(self, stretch: Stretch) -> None:
        # A worker's first stretch also pays for imports, downloads and compiling. So it is taken
        # to be no slower than the same run's next, longer stretch.
        if (place := self._cold.pop(stretch.run, None)) is not None:
            run, start, stop, seconds = self._timings[place]
            if stretch.stop - stretch.start >= stop - start:
                self._timings[place] = run, start, stop, min(seconds, stretch.seconds)
        if stretch.worker not in self._workers:
            self._workers.add(stretch.worker)
            self._cold[stretch.run] = len(self._timings)
        self._timings.append((stretch.run, stretch.start, stretch.stop, stretch.seconds))

    def timings(self) -> Timings:
        """With each run's row in `bracket` for its number."""
        run, start, stop, seconds = np.array(self._timings, dtype=float).reshape(-1, 4).T
        rows = np.asarray(np.searchsorted(list(self.runs), run))
        return Timings(rows, start.astype(int), stop.astype(int), seconds)

    def bracket(self, min_distance: float, available: set[int]) -> Bracket:
        """A row for each of `runs`. Only those that are `available` may go on."""
        runs, ranges = self.runs, self._ranges
        new = [number for number in runs if number not in self._points]
        known = (runs[n].trained[-1][1] if runs[n].trained else Setting({}, {}) for n in new)
        self._points.update(zip(new, ranges.space.points_of(known), strict=True))
        step = np.array([run.step for run in runs.values()], dtype=int)
        paused = np.array([number in available for number in runs], dtype=bool)
        busy = np.isin(list(runs), [stretch.run for stretch, _ in self.running])
        shape = len(runs), len(self.rungs), len(self.signs)
        return Bracket(
            self.rungs,
            Spacing(ranges.space, min_distance),
            np.array([self._points[n] for n in runs]).reshape(len(runs), ranges.space.dim),
            step,
            np.array(list(self._values.values())).reshape(shape),
            np.array([self._violations.get(number, 0.0) for number in runs]),
            paused & (step > 0) & (step < self.rungs[-1]),
            ~(paused | busy) & (step < self.rungs[-1]),
            np.array([run.stretch.outcome in _CUT_SHORT for run in runs.values()], dtype=bool),
            np.array([run.is_default for run in runs.values()], dtype=bool),
            np.array([is_scout(number) for number in runs], dtype=bool),
            self._ranked,
        )

    def given_up(self) -> set[int]:
        """The runs that failed, or that only repeat another's setting."""
        return {number for number, run in self.runs.items() if run.has_failed or run.is_repeat}

    def kind_of(self, stretch: Stretch) -> str:
        if not stretch.start:
            return "start"
        return "finish" if stretch.stop == self.rungs[-1] else "resume"

    def unproven_errors(self) -> set[int]:
        """The runs that raised, where the fault may be in the code and not in the setting.

        They are the default, and those that raised for the first time with a checkpoint to lose,
        if no call of the same kind has worked since.
        """
        unproven = set()
        for number, run in self.runs.items():
            if run.stretch.outcome == "raised":
                is_last = run.latest.number > self.last_worked.get(self.kind_of(run.stretch), -1)
                if run.is_default or (run.step and run.errors == 1 and is_last):
                    unproven.add(number)
        return unproven
