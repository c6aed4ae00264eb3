"""A study's trials, gathered into runs. It is only a cache: the study is the whole state."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna import Study
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.guide.scouts import FEWEST_TO_SCREEN, SCOUT_SHARE
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.scheduling.bracket import Bracket, row_type
from optuna_glowworm.scheduling.durations import TIMING
from optuna_glowworm.studies._optuna import all_trials, constraints_of
from optuna_glowworm.studies.defaults import enqueued
from optuna_glowworm.studies.jobs import Stretch, read_stretch
from optuna_glowworm.studies.ranges import Ranges
from optuna_glowworm.studies.settings import Setting, setting_of

# A setting that takes its process down this often in one stretch, as by using up the memory, is
# given up.
_MOST_KILLS = 3
# Multiples of this are spread evenly, with no period that a sampler's own turns could match.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass
class RunHistory:
    """The trials of one setting.

    Attributes:
        row: Its place in the bracket.
        first: Its first trial.
        latest: Its latest trial that has ended, or else the first.
        stretch: The record of `latest`.
        is_default: Whether it was enqueued before any setting was sampled.
        trained: Each stretch that gave values, with its trial.
        kills: How often its process has died since the last of those.
        errors: How often it has raised.
        repeats: The earlier run that has the same setting, if any.
    """

    row: int
    first: FrozenTrial
    latest: FrozenTrial
    stretch: Stretch
    is_default: bool
    trained: list[tuple[Stretch, FrozenTrial]] = field(default_factory=list)
    kills: int = 0
    errors: int = 0
    repeats: int | None = None

    @property
    def step(self) -> int:
        return self.trained[-1][0].stop if self.trained else 0

    @property
    def is_finished(self) -> bool:
        return bool(self.trained) and self.trained[-1][1].state == TrialState.COMPLETE

    @property
    def has_failed(self) -> bool:
        own_fault = self.stretch.outcome in ("diverged", "pruned", "raised", "stalled")
        return own_fault or self.kills >= _MOST_KILLS


def is_scout(run: int) -> bool:
    """Whether it is this run's turn to be a scout.

    Until scouts can be screened, half of the runs are the sampler's, which may know where to look.
    """
    return (run * _GOLDEN) % 1 < (SCOUT_SHARE if run >= FEWEST_TO_SCREEN else 0.5)


def _with_room(array: np.ndarray, count: int) -> np.ndarray:
    return array if count <= len(array) else np.resize(array, (2 * count, *array.shape[1:]))


class Runs:
    """Call `update` to take in what has changed, at a cost that does not grow with the study.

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

    def __init__(self, study: Study, rungs: np.ndarray, job_name: str) -> None:
        self._study, self.rungs, self._job_name = study, rungs, job_name
        self.signs = np.array([-1 if d == StudyDirection.MAXIMIZE else 1 for d in study.directions])
        self.runs: dict[int, RunHistory] = {}
        self.running: list[tuple[Stretch, FrozenTrial]] = []
        self.waiting: list[FrozenTrial] = []
        self.trials: list[FrozenTrial] = []
        self.elsewhere: set[tuple[str, int]] = set()
        self.last_worked: dict[str, int] = {}
        self.used = 0.0
        self._read = self._n_timings = 0
        self._open: list[int] = []
        self._ranges = Ranges()
        self._rows = np.zeros(1, row_type(len(rungs), len(self.signs)))
        self._timings = np.zeros(1, TIMING)
        self._points = np.empty((0, 0))
        self._moved: set[int] = set()
        self._settings: dict[str, int] = {}
        self._only_enqueued = True
        self._ranked: dict[int, Any] = {}

    @property
    def rows(self) -> np.ndarray:
        """Of `row_type`, in the order of `runs`."""
        return self._rows[: len(self.runs)]

    @property
    def timings(self) -> np.ndarray:
        return self._timings[: self._n_timings]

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
        return stretch if stretch and stretch.job == self._job_name else None

    def _add(self, stretch: Stretch, trial: FrozenTrial) -> None:
        run = self.runs.get(stretch.run) or self._begin(stretch, trial)
        if run.first.number == trial.number:
            run.first = trial
        self.used = max(self.used, stretch.begun + stretch.seconds)
        row = self._rows[run.row]
        row["busy"] = not trial.state.is_finished()
        if row["busy"]:
            self.running.append((stretch, trial))
            return
        run.latest, run.stretch = trial, stretch
        run.kills += stretch.outcome == "killed"
        run.errors += stretch.outcome == "raised"
        if stretch.outcome in ("trained", "diverged", "pruned"):  # Others may lack parameters.
            first = self._settings.setdefault(setting_of(trial), stretch.run)
            run.repeats = None if first == stretch.run else first
        if stretch.values is not None:
            self._add_values(run, stretch, trial)
        row["given_up"] = run.has_failed or run.repeats is not None
        row["interrupted"] = stretch.outcome in ("interrupted", "killed")

    def _begin(self, stretch: Stretch, trial: FrozenTrial) -> RunHistory:
        self._only_enqueued &= bool(enqueued(trial))
        run = RunHistory(len(self.runs), trial, trial, stretch, self._only_enqueued)
        self.runs[stretch.run] = run
        self._rows = _with_room(self._rows, len(self.runs))
        self._rows[run.row] = 0
        row = self._rows[run.row]
        row["number"], row["values"] = stretch.run, np.nan
        row["required"], row["scout"] = run.is_default, is_scout(stretch.run)
        self._moved.add(stretch.run)
        return run

    def _add_values(self, run: RunHistory, stretch: Stretch, trial: FrozenTrial) -> None:
        run.trained.append((stretch, trial))
        run.kills = 0
        self.last_worked[self.kind_of(stretch)] = trial.number
        self._timings = _with_room(self._timings, self._n_timings + 1)
        self._timings[self._n_timings] = run.row, stretch.start, stretch.stop, stretch.seconds
        self._n_timings += 1
        # A run that finishes early keeps its values on the later rungs.
        row, step = self._rows[run.row], self.rungs[-1] if run.is_finished else stretch.stop
        row["values"][(stretch.stop <= self.rungs) & (self.rungs <= step)] = (
            self.signs * stretch.values
        )
        row["step"] = row["saved"] = step
        row["violation"] = sum(max(value, 0) for value in constraints_of(trial).values())
        self._moved.add(stretch.run)
        if not stretch.start and self._ranges.see(trial):
            self._points, self._moved = np.empty((0, self._ranges.space.dim)), set(self.runs)

    def bracket(self, min_distance: float) -> Bracket:
        space, moved = self._ranges.space, [self.runs[number] for number in self._moved]
        self._points, self._moved = _with_room(self._points, len(self.runs)), set()
        known = (run.trained[-1][1] if run.trained else Setting({}, {}) for run in moved)
        self._points[[run.row for run in moved]] = space.points_of(known)
        points, spacing = self._points[: len(self.runs)], Spacing(space, min_distance)
        return Bracket(self.rungs, spacing, points, self.rows.copy(), self._ranked)

    def kind_of(self, stretch: Stretch) -> str:
        if not stretch.start:
            return "start"
        return "finish" if stretch.stop == self.rungs[-1] else "resume"

    def may_be_innocent(self, run: RunHistory) -> bool:
        """Whether a run failed where the fault may be in the code or the machine.

        That holds for the default, and for one that raised for the first time with a checkpoint to
        lose, if no call of the same kind has worked since.
        """
        if not run.has_failed or run.stretch.outcome in ("diverged", "pruned"):
            return False
        is_last = run.latest.number > self.last_worked.get(self.kind_of(run.stretch), -1)
        is_first_error = run.stretch.outcome == "raised" and run.errors == 1
        return run.is_default or (run.step > 0 and is_first_error and is_last)
