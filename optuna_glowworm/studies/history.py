"""A study's trials as arrays. It is only a cache: the study is the samplers' whole state."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.model.curves import HUGE, Curve, estimate_finals
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.surrogates import last_refit
from optuna_glowworm.studies._optuna import constraints_of
from optuna_glowworm.studies.conditions import Conditions
from optuna_glowworm.studies.ranges import Ranges
from optuna_glowworm.studies.reports import reports_of
from optuna_glowworm.studies.settings import Continued, Prefix, prefix_of
from optuna_glowworm.studies.space import Space
from optuna_glowworm.studies.tags import read_tag
from optuna_glowworm.studies.tried import Trees, Tried

_ALWAYS_RELEARN_BELOW = 60
# `History.losses` compares a stopped run with this many trials, so that a replay stays quick.
_RECENT = 100
# How a run ended, from the most to the least telling.
_RESULT, _INFEASIBLE, _STOPPED, _FAILED = range(4)
# Dividing by a power of two changes no digit, and lets the largest floats be summed.
_HEADROOM = 2.0**32


def _put(array: np.ndarray, row: int, value: object) -> np.ndarray:
    """Set a row, doubling the array if need be. Rows that were never set are NaN."""
    if row >= len(array):
        array = np.concatenate([array, np.full((row + 1, *array.shape[1:]), np.nan)])
    array[row] = value
    return array


def means_of_repeats(values: np.ndarray, settings: np.ndarray, count: int) -> np.ndarray:
    """The mean row of `values` for each of `count` settings, or NaN for one that has no row.

    The runs are sorted, and averaged as gaps to the best of them. So neither their order nor an
    exact repeat changes a digit.
    """
    order = np.lexsort([*values.T[::-1], settings])
    values, settings = values[order], settings[order]
    best = values[settings.searchsorted(settings)]
    sums = np.zeros((count, values.shape[1]))
    np.add.at(sums, settings, values / _HEADROOM - best / _HEADROOM)
    means = np.full_like(sums, np.nan)
    means[settings] = best + sums[settings] / np.bincount(settings)[settings, None] * _HEADROOM
    return means


class History:
    """The finished trials, in the order in which they were seen to finish.

    Args:
        directions: The study's.
        with_empty: Whether to keep trials that have no parameters, which tell a sampler nothing.

    Attributes:
        signs: For each objective, the factor that makes lower better.
        curves: Each trial's reports times those signs. None if it has none, or failed.
        unfinished: The trials that are running or waiting.
        epoch: How many trials there were when the space last changed.
    """

    def __init__(self, directions: Sequence[StudyDirection], *, with_empty: bool = False) -> None:
        self.signs = np.array([-1.0 if d == StudyDirection.MAXIMIZE else 1.0 for d in directions])
        self.ranges = Ranges()
        self.trials: list[FrozenTrial] = []
        self.curves: list[Curve | None] = []
        self.unfinished: list[FrozenTrial] = []
        self.epoch = 0
        self._with_empty = with_empty
        self._read = 0
        self._open: list[int] = []
        self._marks: dict[int, tuple[int, datetime | None]] = {}
        self._points = np.empty((0, 0))
        self._finals = np.empty((0, len(directions)))
        self._grids = np.empty((0, 0, len(directions)))
        self._endings, self._settings, self._steps = np.empty(0), np.empty(0), np.empty(0)
        self._setting_ids: dict[Prefix, int] = {}
        self._constraints: dict[str, np.ndarray] = {}
        self._ran: list[bool] = []
        self._tried = Tried()
        self._conditions: tuple[int, Conditions] | None = None

    @property
    def space(self) -> Space:
        return self.ranges.space

    @property
    def points(self) -> np.ndarray:
        return self._points[: len(self.trials)]

    @property
    def finals(self) -> np.ndarray:
        """Each trial's values times the signs. NaN unless it is complete, with finite values."""
        return self._finals[: len(self.trials)]

    @property
    def results(self) -> np.ndarray:
        """Which trials have such values, and are feasible."""
        return np.asarray(self._endings[: len(self.trials)] == _RESULT)

    @property
    def constraints(self) -> dict[str, np.ndarray]:
        return {key: values[: len(self.trials)] for key, values in self._constraints.items()}

    @property
    def settings(self) -> np.ndarray:
        """Each trial's row in `observations`."""
        return self._settings[: len(self.trials)].astype(int)

    def observations(self, count: int | None = None) -> Observations:
        """The first `count` trials, or all, with the repeats of each setting merged."""
        settings = self.settings[:count]
        endings, finals = self._endings[: len(settings)], self.finals[:count]
        best, values = np.arange(len(settings)), finals
        # A run that was paused and resumed has several stopped trials. The longest tells most.
        steps = np.where(endings == _STOPPED, self._steps[: len(settings)], 0)
        if len(settings) > settings.max(initial=-1) + 1:
            order = np.lexsort([*finals.T[::-1], -steps, endings, settings])
            best = order[np.unique(settings[order], return_index=True)[1]]
            alike = endings == endings[best][settings]
            values = means_of_repeats(finals[alike], settings[alike], len(best))
        values = values.clip(-HUGE, HUGE)
        if (stopped := endings[best] == _STOPPED).any():
            values = estimate_finals(values, self._grids[best], stopped)
        constraints = {key: column[best] for key, column in self._constraints.items()}
        resumes = bool(((endings == _STOPPED) & (steps < self._steps[best][settings])).any())
        return Observations(self._points[best], values, stopped, constraints, best, resumes)

    def losses(self, rows: list[int]) -> np.ndarray:
        """These trials' losses, with estimates that later trials do not change. NaN if failed."""
        if not (self._endings[rows] == _STOPPED).any():
            return self._finals[rows, 0]
        known = np.union1d(rows, np.arange(max(rows) + 1)[-_RECENT:])
        finals, stopped = self._finals[known].clip(-HUGE, HUGE), self._endings[known] == _STOPPED
        return estimate_finals(finals, self._grids[known], stopped)[known.searchsorted(rows), 0]

    def describes(self, trials: list[FrozenTrial]) -> bool:
        """False if these are another study's trials, such as a deleted one's successor."""
        return len(trials) >= self._read and all(
            (trials[place].number, trials[place].datetime_complete) == mark
            for place, mark in self._marks.items()
        )

    def update(self, trials: list[FrozenTrial]) -> None:
        """Take in what has changed, at a cost that does not grow with the study."""
        places = [*self._open, *range(self._read, len(trials))]
        for place in places:
            read_tag(trials[place])  # Refuses an unknown format before anything is changed.
        self._read = len(trials)
        self._open = [place for place in places if not trials[place].state.is_finished()]
        self.unfinished = [trials[place] for place in self._open]
        first = len(self.trials)
        for place in places:
            if (trial := trials[place]).state.is_finished():
                self._marks = {place: (trial.number, trial.datetime_complete)}
                if trial.params or self._with_empty:
                    self._add(trial)
        if self.epoch > first:
            self._points = self.space.points_of(self.trials)
            self._conditions = None
        else:
            for row, trial in enumerate(self.trials[first:], start=first):
                self._points = _put(self._points, row, self.space.points_of([trial])[0])

    def _add(self, trial: FrozenTrial) -> None:
        row = len(self.trials)
        self.trials.append(trial)
        if self.ranges.see(trial):
            self.epoch = row + 1
        ids = self._setting_ids
        setting = ids.setdefault(prefix_of(trial.params, trial.params), len(ids))
        self._settings = _put(self._settings, row, setting)
        constraints = constraints_of(trial)
        for key in sorted({*self._constraints, *constraints}):
            values = self._constraints.get(key, np.empty(0))
            self._constraints[key] = _put(values, row, constraints.get(key, np.nan))

        steps, reports = reports_of(trial, len(self.signs))
        ending, finals = _FAILED, np.nan
        if trial.state == TrialState.COMPLETE and np.isfinite(trial.values).all():
            ending = _RESULT if all(value <= 0 for value in constraints.values()) else _INFEASIBLE
            finals = self.signs * trial.values
        elif trial.state == TrialState.PRUNED and len(steps) and np.isfinite(reports[-1]).all():
            ending = _STOPPED
        self._endings = _put(self._endings, row, ending)
        self._finals = _put(self._finals, row, finals)
        self._ran.append(ending != _FAILED or bool(trial.intermediate_values))
        has_curve = ending != _FAILED and len(steps)
        self._add_curve(Curve.of(steps, reports * self.signs) if has_curve else None)

    def _add_curve(self, curve: Curve | None) -> None:
        row = len(self.curves)
        self.curves.append(curve)
        self._grids = _put(self._grids, row, np.nan)
        self._steps = _put(self._steps, row, curve.steps[-1] if curve else np.nan)
        if curve:
            grid = curve.on_grid()
            if (more := len(grid) - self._grids.shape[1]) > 0:
                padding = (0, 0), (0, more), (0, 0)
                self._grids = np.pad(self._grids, padding, constant_values=np.nan)
            self._grids[row, : len(grid)] = grid

    @property
    def conditions(self) -> Conditions:
        count = len(self.trials)
        due = count if count < _ALWAYS_RELEARN_BELOW else max(last_refit(count), self.epoch)
        if self._conditions is None or self._conditions[0] != due:
            ran = np.array(self._ran[:due], dtype=bool)
            self._conditions = due, Conditions(self.space, self.points[:due], ran)
        return self._conditions[1]

    def tried(self) -> tuple[Trees, Continued]:
        """The settings that are ruled out, and the values that are known to lead on to more."""
        for row in range(len(self._tried), len(self.trials)):
            self._tried.add(self.trials[row], self._endings[row] <= _INFEASIBLE)
        return self._tried.trees(self.conditions.since), self._tried.continued
