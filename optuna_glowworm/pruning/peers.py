"""The finished runs of a study, with which a running one is compared."""

from collections.abc import Sequence
from statistics import median_high

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optuna_glowworm.model.curves import Curve
from optuna_glowworm.studies.defaults import enqueued
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.reports import reports_of
from optuna_glowworm.studies.reruns import is_rerun

# How many of the latest complete runs are checked for NaN, or for reports of another quantity.
_RECENT = 30
_CACHED_STEPS = 64


class Peers:
    """Only a cache: all of it follows from the trials given to `update`.

    Attributes:
        full_runs: The curves of the best complete runs. Poor ones may have left their loop early.
        length: The step at which a full run ends.
        are_reversed: Whether the better a run's reports are, the worse is what it returns.
    """

    def __init__(self, directions: Sequence[StudyDirection], n_peaks: int) -> None:
        self.history, self._n_peaks = History(directions), n_peaks
        self.full_runs: list[Curve] = []
        self.length, self.are_reversed = 1.0, False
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
            self.are_reversed = self._are_reversed()

    def _are_reversed(self) -> bool:
        """By Kendall's tau: below zero if every curve gets worse, or else significantly so."""
        recent = self._complete[-_RECENT:]
        returned = np.array([loss for loss, _, _ in recent])
        first, last = np.array([curve.values[[0, -1], 0] for _, _, curve in recent]).T
        agreement = np.sign(last[:, None] - last) * np.sign(returned[:, None] - returned)
        n = len(recent)
        deviation = np.sqrt(n * (n - 1) * (2 * n + 5) / 18)
        return bool(agreement.sum() / 2 < (0 if (last > first).all() else -2 * deviation))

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

    def may_be_last(self, step: float) -> bool:
        """Whether a full run ended here. To stop a run at its end would only lose its result."""
        return any(curve.steps[-1] == step for curve in self.full_runs)

    def recovered_after(self, step: float) -> bool:
        """Whether a complete run had a report that was not finite this late."""
        history = self.history
        runs = (history.trials[row] for _, row, _ in self._complete[-_RECENT:])
        reports = (reports_of(trial, len(history.signs)) for trial in runs)
        return any(not np.isfinite(values[steps >= step]).all() for steps, values in reports)

    def repeats_a_result(self, trial: FrozenTrial) -> bool:
        """A setting that was enqueued again is wanted for its final value."""
        trials = self.history.trials
        complete = (trials[row] for _, row, _ in self._complete)
        return is_rerun(trial) or (
            bool(enqueued(trial)) and any(other.params == trial.params for other in complete)
        )
