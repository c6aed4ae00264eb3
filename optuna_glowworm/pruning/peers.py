"""The finished runs of a study, with which a running one is compared."""

from collections.abc import Sequence
from statistics import median_high

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optuna_glowworm.model.curves import Curve
from optuna_glowworm.studies.defaults import defaults_among, enqueued
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.reports import reports_of
from optuna_glowworm.studies.reruns import is_rerun

# How many of the latest complete runs are checked for NaN, or for reports of another quantity.
_RECENT = 30
_CACHED_STEPS = 64
# A run goes on from an early rung if it keeps up with one of this many best complete runs.
_PACEMAKERS = 3
# Only so many defaults are never stopped, since a longer list is a search like any other.
_MOST_DEFAULTS = 3
# In standard deviations. It takes five runs in exactly the reverse order to pass this.
_SIGNIFICANT = 2.4


class Peers:
    """Only a cache: all of it follows from the trials given to `update`.

    Attributes:
        full_runs: The curves of the best complete runs. Poor ones may have left their loop early.
        length: The step at which a full run ends.
        are_reversed: Whether the better a run's reports are, the worse is what it returns.
        may_be_reversed: Whether that is suspected, though the runs are too few to show it.
    """

    def __init__(self, directions: Sequence[StudyDirection], n_peaks: int) -> None:
        self.history, self._n_peaks = History(directions), n_peaks
        self.full_runs: list[Curve] = []
        self.length, self.are_reversed, self.may_be_reversed = 1.0, False, False
        self._complete: list[tuple[float, int, Curve]] = []
        self._at: dict[float, np.ndarray] = {}

    def update(self, trials: list[FrozenTrial]) -> None:
        history, first, known = self.history, len(self.history.trials), len(self._complete)
        history.update(trials)
        for row, curve in enumerate(history.curves[first:], start=first):
            if curve and np.isfinite(loss := history.finals[row, 0]):
                self._complete.append((loss, row, curve))
        if len(self._complete) > known:
            self.full_runs = [curve for _, _, curve in sorted(self._complete)[: self._n_peaks]]
            self.length = max(median_high(curve.steps[-1] for curve in self.full_runs), 1)
            self._check_direction()

    def _check_direction(self) -> None:
        """By Kendall's tau. Curves that all get worse are only a hint: a last fold may be hard."""
        recent = self._complete[-_RECENT:]
        returned = np.array([loss for loss, _, _ in recent])
        first, last = np.array([curve.values[[0, -1], 0] for _, _, curve in recent]).T
        agreement = np.sign(last[:, None] - last) * np.sign(returned[:, None] - returned)
        n = len(recent)
        score, deviation = agreement.sum() / 2, np.sqrt(n * (n - 1) * (2 * n + 5) / 18)
        self.are_reversed = bool(score < -_SIGNIFICANT * deviation)
        self.may_be_reversed = self.are_reversed or bool(score < 0 and (last > first).all())

    def at(self, step: float, only_complete: bool) -> tuple[np.ndarray, np.ndarray]:
        """The settings and values of the feasible runs that were under way at this step."""
        history = self.history
        unknown = np.full(len(history.signs), np.nan)
        known = self._at.pop(step, unknown[None][:0])
        new = [
            curve.at(step) if curve and curve.steps[0] <= step <= curve.steps[-1] else unknown
            for curve in history.curves[len(known) :]
        ]
        values = self._at[step] = np.vstack([known, *new])
        if len(self._at) > _CACHED_STEPS:
            del self._at[next(iter(self._at))]
        rows = ~np.isnan(values[:, 0])
        if only_complete:
            rows &= ~np.isnan(history.finals[:, 0])
        for constraint in history.constraints.values():
            rows &= ~(constraint > 0)
        return history.points[rows], values[rows]

    def is_on_track(self, step: float, values: np.ndarray) -> bool:
        """Whether one of the best complete runs was no better at this step, nor cheaper.

        Where slow starters end best, this keeps them from being stopped by the quick ones.
        """
        under_way = (c for c in self.full_runs[:_PACEMAKERS] if c.steps[0] <= step <= c.steps[-1])
        return any((values <= curve.at(step)).all() for curve in under_way)

    def may_be_last(self, step: float) -> bool:
        """Whether a full run ended here. To stop a run at its end would only lose its result."""
        return any(curve.steps[-1] == step for curve in self.full_runs)

    def recovered_after(self, step: float) -> bool:
        """Whether a complete run had a report that was not finite this late."""
        history = self.history
        runs = (history.trials[row] for _, row, _ in self._complete[-_RECENT:])
        reports = (reports_of(trial, len(history.signs)) for trial in runs)
        return any(not np.isfinite(values[steps >= step]).all() for steps, values in reports)

    def must_finish(self, trial: FrozenTrial) -> bool:
        """Defaults, and results that were enqueued again, are wanted for their final values."""
        if not enqueued(trial):
            return False
        trials = self.history.trials
        defaults = sorted(t.number for t in defaults_among([*trials, *self.history.unfinished]))
        return (
            trial.number in defaults[:_MOST_DEFAULTS]
            or is_rerun(trial)
            or any(trials[row].params == trial.params for _, row, _ in self._complete)
        )
