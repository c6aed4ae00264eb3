"""A whole study, modelled for the table of peaks."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optuna_glowworm.model.curves import HUGE
from optuna_glowworm.peaks.smoothed import SmoothedObjective
from optuna_glowworm.studies.defaults import defaults_among, enqueued
from optuna_glowworm.studies.history import History


class FittedStudy:
    """The samplers' observations, sorted by setting so that the order of the trials is lost.

    Attributes:
        seen: The observations, with a row for each setting.
        trials: Each setting's best trial.
        n_runs: How many complete, feasible runs each has.
        means: Their mean values.
        results: The rows that can be peaks.
        defaults: The row of each default, and the trial that it was given as.
        misspelt: The names that no trial has, from defaults that left a parameter to the sampler.
        smoothed: Gives the model of an objective, by its index.
    """

    def __init__(
        self, directions: Sequence[StudyDirection], trials: Iterable[FrozenTrial], radius: float
    ) -> None:
        self.history = history = History(directions, with_empty=True)
        history.update(list(trials))
        seen, self.radius = history.observations(), radius
        order = np.lexsort([*seen.values.T, *seen.points.T[::-1]])
        self.seen = seen = seen.take(order)
        self.trials = [history.trials[row] for row in seen.trials]
        self.n_runs = np.bincount(history.settings, history.results)[order].astype(int)
        self.means = np.where(abs(seen.values) < HUGE, seen.values, history.finals[seen.trials])
        self.results = np.flatnonzero(seen.results)
        self.smoothed = cache(partial(SmoothedObjective, history.space, seen, radius))

        numbers = [trial.number for trial in history.trials]
        row_of = dict(zip(numbers, np.argsort(order)[history.settings].tolist(), strict=True))
        given = defaults_among(history.trials)
        self.defaults = {row_of[t.number]: t for t in list(filter(enqueued, given)) or given}
        if len(self.defaults) == len(seen) > 1:  # The user chose every setting, as in a grid.
            self.defaults = {}
        self.misspelt: list[str] = []
        for row, trial in list(self.defaults.items()):
            unknown = enqueued(trial).keys() - history.space.names
            if unknown and trial.params.keys() - enqueued(trial):
                self.misspelt = sorted({*self.misspelt, *unknown})
                del self.defaults[row]

    @cached_property
    def reference(self) -> np.ndarray:
        """The reference sample, with a column for each objective."""
        seen, values = self.seen, self.seen.values.copy()
        curves = [self.history.curves[row] for row in seen.trials]
        last = np.array([curve.values[-1, 0] if curve else np.nan for curve in curves])
        # Estimates from a few finalists can be far too poor. Where the reports are the objective
        # itself, a stopped run would have ended no worse than it stood.
        if (last == self.history.finals[seen.trials, 0])[self.results].any():
            values[seen.stopped, 0] = np.minimum(values[:, 0], last)[seen.stopped]
        return np.asarray(values[self.smoothed(0).reference])

    @cached_property
    def idle(self) -> np.ndarray:
        """The axes that have no effect on any objective."""
        idle = self.smoothed(0).idle.copy()
        for objective, values in enumerate(self.seen.values[self.seen.valued].T):
            if idle.any() and np.ptp(values):
                idle &= self.smoothed(objective).idle
        return idle
