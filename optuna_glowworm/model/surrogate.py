"""The costly part of a model, which is fitted now and then and serves the trials in between."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.idle import Relevance, relevance
from optuna_glowworm.model.process import Process, fit_kernel
from optuna_glowworm.model.reference import nearest_rows, reference_rows
from optuna_glowworm.model.subset import representatives

# From values and their reference sample to what the process is fitted to.
Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]

_LONGEST_WAIT = 50
# A subset of this many settings stands for a larger study.
MODELLED = 256


def last_refit(count: int) -> int:
    """The latest count, up to this one, at which costly fits are due. They thin out with time."""
    due = min(count, 4)
    while (wait := max(2, due // 5)) < _LONGEST_WAIT:
        if due + wait > count:
            return due
        due += wait
    return count - (count - due) % _LONGEST_WAIT


class Surrogate:
    """What is fitted to one quantity's `values`, which are NaN where unknown.

    Attributes:
        kernel: The most probable one.
        reference: The rows of the reference sample.
    """

    def __init__(
        self,
        cube: Cube,
        points: np.ndarray,
        values: np.ndarray,
        transform: Transform,
        radius: float,
        objectives: np.ndarray | None = None,
        size: int = MODELLED,
    ) -> None:
        self._cube, self._transform, self._known = cube, transform, ~np.isnan(values)
        known = np.flatnonzero(self._known)
        points, values = points[known], values[known]
        objectives = None if objectives is None else objectives[known]
        subset = representatives(cube, points, values, size, radius, objectives)
        targets = transform(values, values[nearest_rows(cube, points)])
        self._fitted = points[subset], targets[subset]
        self.kernel = fit_kernel(cube, *self._fitted)
        self.reference = known[reference_rows(cube, Process(self.kernel, *self._fitted), targets)]
        self._rows = known[subset]

    @cached_property
    def relevance(self) -> Relevance:
        return relevance(self._cube, self.kernel, *self._fitted)

    def rows(self, values: np.ndarray) -> np.ndarray:
        """The rows to model now: a subset of those that were fitted, and all that came since."""
        new = ~np.isnan(values)
        new[: len(self._known)] &= ~self._known
        return np.concatenate([self._rows, np.flatnonzero(new)])

    def targets(self, values: np.ndarray) -> np.ndarray:
        """Each row's target, or NaN."""
        targets, known = values.copy(), ~np.isnan(values)
        targets[known] = self._transform(values[known], values[self.reference])
        return targets

    def posterior(self, points: np.ndarray, values: np.ndarray) -> Process:
        rows = self.rows(values)
        return Process(self.kernel, points[rows], self.targets(values)[rows])
