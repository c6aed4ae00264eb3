"""A whole study, modelled for the table of peaks."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optuna_glowworm.model.selection import Selection
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.peaks.terrain import Terrain
from optuna_glowworm.studies.history import History


class FittedStudy:
    """The samplers' observations, sorted by setting so that the order of the trials is lost.

    Attributes:
        seen: The observations.
        trials: Each setting's best trial.
        results: The rows that can be peaks.
        terrain: Gives the model of an objective, by its index.
    """

    def __init__(
        self, directions: Sequence[StudyDirection], trials: Iterable[FrozenTrial], radius: float
    ) -> None:
        self.history = history = History(directions, with_empty=True)
        history.update(list(trials))
        seen, self._radius = history.observations(), radius
        self.seen = seen.take(np.lexsort([*seen.values.T, *seen.points.T[::-1]]))
        self.trials = [history.trials[row] for row in self.seen.trials]
        self.results = np.flatnonzero(self.seen.results)
        self.terrain = cache(partial(Terrain, history.space, self.seen, radius))

    @cached_property
    def idle(self) -> np.ndarray:
        """The axes that have no effect on any objective."""
        idle = self.terrain(0).idle.copy()
        for objective, values in enumerate(self.seen.values[self.seen.valued].T):
            if idle.any() and np.ptp(values):
                idle &= self.terrain(objective).idle
        return idle

    @property
    def reference(self) -> np.ndarray:
        """The reference sample, with a column for each objective."""
        return np.asarray(self.seen.values[self.terrain(0).reference])

    @cached_property
    def spacing(self) -> Spacing:
        return Spacing(self.history.space, self._radius, self.idle)

    def selection(self, rows: np.ndarray, values: np.ndarray) -> Selection:
        """The choice among these rows, if they had these values."""
        points, n_tried = self.seen.points[rows], int(self.seen.valued.sum())
        return Selection(self.spacing, points, values, self.reference, n_tried)
