"""A whole study, modelled for the table of peaks."""

from collections.abc import Sequence
from functools import cache, cached_property, partial

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.peaks.race import Race
from optuna_glowworm.peaks.smoothed import SmoothedObjective
from optuna_glowworm.studies.defaults import defaults_among, enqueued
from optuna_glowworm.studies.history import History


def left_to_sampler(default: FrozenTrial) -> list[str]:
    """The parameters that have several values, and that an enqueued trial was not given."""
    free = {name for name, own in default.distributions.items() if not own.single()}
    return sorted(free - enqueued(default).keys()) if enqueued(default) else []


class FittedStudy:
    """The samplers' observations, sorted by setting so that the order of the trials is lost.

    Attributes:
        seen: The observations, with a row for each setting.
        trials: Each setting's best trial.
        runs: Each one's complete, feasible runs, with their count and their mean.
        results: The rows that can be peaks.
        defaults: The row of each default, and the trial that it was given as.
        running: The defaults that have not finished.
        misspelt: The names that no trial has, from defaults that left a parameter to the sampler.
        smoothed: Gives the model of an objective, by its index.
    """

    def __init__(
        self, directions: Sequence[StudyDirection], trials: list[FrozenTrial], radius: float
    ) -> None:
        self.history = history = History(directions, with_empty=True)
        history.update(trials)
        seen, self.radius = history.observations(), radius
        order = np.lexsort([*seen.values.T, *seen.points.T[::-1]])
        self.seen = seen = seen.take(order)
        self.trials = [history.trials[row] for row in seen.trials]
        rows, usable = np.argsort(order)[history.settings], history.results
        self.runs = Race(history.finals[usable], rows[usable], np.bincount(rows))
        self.results = np.flatnonzero(seen.results)
        self.smoothed = cache(partial(SmoothedObjective, history.space, seen, radius))

        first = defaults_among(trials)
        given = {trial.number: trial for trial in list(filter(enqueued, first)) or first}
        pairs = zip(rows.tolist(), history.trials, strict=True)
        self.defaults = {row: trial for row, trial in pairs if trial.number in given}
        if len(self.defaults) == len(seen) > 1:  # The user chose every setting, as in a grid.
            self.defaults, given = {}, {}
        self.running = [trial for trial in given.values() if trial.state == TrialState.RUNNING]
        self.misspelt: list[str] = []
        for row, trial in list(self.defaults.items()):
            if (unknown := enqueued(trial).keys() - history.space.names) and left_to_sampler(trial):
                self.misspelt = sorted({*self.misspelt, *unknown})
                del self.defaults[row]

    @cached_property
    def last_reports(self) -> np.ndarray:
        """Each setting's last report, or NaN. All are NaN unless reports are of the objective."""
        curves = [self.history.curves[row] for row in self.seen.trials]
        last = np.array([curve.values[-1, 0] if curve else np.nan for curve in curves])
        matches = last == self.history.finals[self.seen.trials, 0]
        return np.where(matches[self.results].any(), last, np.nan)

    @cached_property
    def reference(self) -> np.ndarray:
        """The reference sample, with a column for each objective."""
        stopped, values = self.seen.stopped, self.seen.values.copy()
        # Estimates from a few finalists can be far too poor. A stopped run would have ended no
        # worse than it stood.
        values[stopped, 0] = np.fmin(values[:, 0], self.last_reports)[stopped]
        return np.asarray(values[self.smoothed(0).reference])

    @cached_property
    def idle(self) -> np.ndarray:
        """The axes that have no effect on any objective."""
        idle = self.smoothed(0).idle.copy()
        for objective, values in enumerate(self.seen.values[self.seen.valued].T):
            if idle.any() and np.ptp(values):
                idle &= self.smoothed(objective).idle
        return idle
