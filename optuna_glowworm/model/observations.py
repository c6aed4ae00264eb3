"""A study as the sampler, the pruner and the table of peaks all see it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np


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

    @property
    def lost(self) -> np.ndarray:
        """The settings that failed, or were stopped although they led most of the results.

        That is the work of a limit of the objective's own, such as on time, and not of a pruner.
        With costs a pruner may stop such a run for being dear, so it must have led them all.
        """
        results = self.values[self.results]
        if not len(results):
            return ~self.valued
        share = 0 if np.ptp(results[:, 1:], axis=0).any() else 0.5
        leading = self.losses < np.quantile(results[:, 0], share, method="lower")
        return np.asarray(~self.valued | (self.stopped & leading))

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
