"""A study as the sampler and the table of peaks both see it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from optuna_glowworm.model.front import non_dominated

# Fewer stopped runs than this may lead the results by chance, or wait to be resumed.
_PAST_CHANCE = 3


@dataclass(frozen=True)
class Observations:
    """One row for each setting that has been tried. Lower is better in every objective.

    Attributes:
        points: The settings.
        values: The loss and then each cost: the mean of a setting's complete runs, an estimate if
            its runs were stopped early, and NaN if they all failed.
        stopped: Which values are such estimates.
        constraints: Each constraint's values: at most 0 where it held, NaN where it was not set.
        trials: The row of each setting's best trial in the study's history.
        resumes: Whether a stopped run has ever been continued, so that a stop may be a pause.
    """

    points: np.ndarray
    values: np.ndarray
    stopped: np.ndarray
    constraints: Mapping[str, np.ndarray]
    trials: np.ndarray
    resumes: bool = False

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
        """The settings that failed, or that were given up although they led all results.

        A time limit in the objective does that again and again, to the same kind of setting. A
        study that pauses its runs gives none up.
        """
        lost, results = ~self.valued, self.values[self.results]
        if len(results) and self.stopped.any() and not self.resumes:
            front, estimates = results[non_dominated(results)], self.values[self.stopped, None]
            leads = ~(front <= estimates).all(axis=2).any(axis=1)
            lost[self.stopped] = leads & (leads.sum() >= _PAST_CHANCE)
        return lost

    @property
    def usable_losses(self) -> np.ndarray:
        """The losses, with infinity for each setting that is lost or infeasible."""
        return np.where(self.feasible & ~self.lost, self.losses, np.inf)

    def take(self, rows: np.ndarray) -> "Observations":
        constraints = {key: values[rows] for key, values in self.constraints.items()}
        arrays = {n: getattr(self, n)[rows] for n in ("points", "values", "stopped", "trials")}
        return replace(self, constraints=constraints, **arrays)
