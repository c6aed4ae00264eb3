"""A study as the sampler, the pruner and the table of peaks all see it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from optuna_glowworm.model.front import non_dominated
from optuna_glowworm.model.spacing import Spacing


@dataclass(frozen=True)
class Observations:
    """One row for each setting that has been tried. Lower is better in every objective.

    Attributes:
        points: The settings.
        values: The loss and then each cost: the mean of a setting's complete runs, an estimate if
            its runs were stopped early, and NaN if they all failed.
        stopped: Which values are such estimates.
        steps: The last step that each setting's best trial reported, or NaN.
        constraints: Each constraint's values: at most 0 where it held, NaN where it was not set.
        trials: The row of each setting's best trial in the study's history.
    """

    points: np.ndarray
    values: np.ndarray
    stopped: np.ndarray
    steps: np.ndarray
    constraints: Mapping[str, np.ndarray]
    trials: np.ndarray

    def __len__(self) -> int:
        return len(self.points)

    @property
    def losses(self) -> np.ndarray:
        return self.values[:, 0]

    @property
    def valued(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.losses))

    @property
    def feasible(self) -> np.ndarray:
        broken = [values > 0 for values in self.constraints.values()]
        return np.asarray(~np.any([np.zeros(len(self), dtype=bool), *broken], axis=0))

    @property
    def results(self) -> np.ndarray:
        """The complete, feasible settings. Only these can be peaks."""
        return np.asarray(self.valued & ~self.stopped & self.feasible)

    def lost(self, spacing: Spacing, n_peaks: int) -> np.ndarray:
        """The settings that failed, or were stopped although they would have been peaks.

        Such ground promises and does not deliver, as past a time limit in the objective.
        """
        lost, results = ~self.valued, np.flatnonzero(self.results)
        if not len(results) or not len(rows := np.flatnonzero(self.stopped)):
            return lost
        results = results[np.argsort(self.losses[results], kind="stable")]
        if np.ptp(self.values[results, 1:], axis=0).any():
            front = self.values[results][non_dominated(self.values[results])]
            lost[rows] = ~(front <= self.values[rows, None]).all(axis=2).any(axis=1)
            return lost
        peaks = results[spacing.spread(self.points[results], n_peaks)]
        near = spacing.near(self.points[rows], self.points[peaks])
        to_beat = np.where(near, self.losses[peaks], self.losses[peaks[-1]]).min(axis=1)
        lost[rows] = self.losses[rows] < to_beat
        return lost

    @property
    def saved_by_stopping(self) -> float:
        """The share of a complete run's steps that the earliest stop saved."""
        complete = ~self.stopped & (self.steps > 0)
        if not complete.any() or not self.stopped.any():
            return 0.0
        return max(1 - float(self.steps[self.stopped].min() / np.median(self.steps[complete])), 0)

    def take(self, rows: np.ndarray) -> "Observations":
        constraints = {key: values[rows] for key, values in self.constraints.items()}
        arrays = (each[rows] for each in (self.points, self.values, self.stopped, self.steps))
        points, values, stopped, steps = arrays
        return Observations(points, values, stopped, steps, constraints, self.trials[rows])
