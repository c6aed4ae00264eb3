"""The statistical tests that a note must pass before it makes a claim."""

import numpy as np
from scipy.stats import t as student

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Process, distances, fit_kernel, matern
from optuna_glowworm.model.reference import poor
from optuna_glowworm.model.scales import as_targets, standardised

BY_CHANCE = 0.05
# A slope must be this many posterior deviations, and the trials must be this much likelier (as a
# log ratio) with its parameter than without. Either test alone credits parameters that do nothing.
_DEVIATIONS, _LOG_RATIO = 2.0, 4.0
# The model holds at most so many settings, and shows nothing with fewer than so many.
_MOST, _FEWEST = 80, 8


def is_beyond_luck(gain: float, error: float, n_rivals: int, freedom: int) -> bool:
    """A t-test with Bonferroni's correction, since the winner is the luckiest of its rivals."""
    return bool(gain > error * student.isf(BY_CHANCE / max(n_rivals, 1), max(freedom, 1)))


class Evidence:
    """A Gaussian process on the settings that are nearest to the `anchors`, which are rows.

    Single runs cannot show the noise. So all that the model fails to predict of the better half
    of the settings, each from the others, is taken for noise.
    """

    def __init__(
        self, cube: Cube, points: np.ndarray, losses: np.ndarray, anchors: list[int]
    ) -> None:
        rows = np.flatnonzero(~np.isnan(losses))
        self._cube, self._n_rivals = cube, len(rows) - 1
        gaps = cube.distances(points[anchors], points[rows]).min(axis=0)
        self._rows = rows = rows[np.argsort(gaps, kind="stable")[:_MOST]]
        self._points = points[rows]
        # Only the worst three in ten are put on a log scale, so that the top stays smooth.
        self._targets = standardised(as_targets(losses[rows], np.array([poor(losses[rows])])))
        self._model = model = self._fit(np.ones(cube.dim, bool)) if len(rows) >= _FEWEST else None
        if model:
            inverse = np.linalg.inv(matern(model.gaps) + model.kernel.noise * np.eye(len(rows)))
            errors = inverse @ self._targets / inverse.diagonal()
            self._errors = np.abs(errors[self._targets <= np.median(self._targets)])

    def _fit(self, axes: np.ndarray) -> Process:
        cube, points = self._cube.only(axes), self._points[:, axes]
        return Process(fit_kernel(cube, points, self._targets), points, self._targets)

    def lead(self, winner: int, loser: int) -> float:
        """By how much one anchor is ahead of another, in the model's unit."""
        return float(self._targets[self._rows == loser][0] - self._targets[self._rows == winner][0])

    def exceeds_noise(self, lead: float) -> bool:
        if self._model is None:
            return False
        error, freedom = np.sqrt(2 * np.mean(self._errors**2)), len(self._errors) - 2
        return is_beyond_luck(lead, error, self._n_rivals, freedom)

    def rise(self, point: np.ndarray, axis: int, start: float, end: float) -> float:
        """How much worse `point` gets as an axis goes from `start` to `end`, or 0 if in doubt."""
        if (model := self._model) is None:
            return 0.0
        others = np.arange(len(point)) != axis
        pair = np.where(others, point, [[end], [start]])
        contrast, vectors = np.subtract(*matern(model.gaps_to(pair))), model.kernel.embed(pair)
        # By the median, so that a few misses in another basin do not hide a plain slope.
        noise = max(model.kernel.noise, (np.median(self._errors) / 0.6745) ** 2 / model.variance)
        weights = np.linalg.solve(matern(model.gaps) + noise * np.eye(len(contrast)), contrast)
        unexplained = 2 - 2 * matern(distances(vectors, vectors))[0, 1] - weights @ contrast
        rise = float(weights @ self._targets)
        if rise <= _DEVIATIONS * np.sqrt(model.variance * max(unexplained, 1e-12)):
            return 0.0
        # Standardised targets with no parameter left to explain them have a log likelihood of 0.
        without = self._fit(others).log_likelihood if others.any() else 0.0
        return rise if model.log_likelihood - without > _LOG_RATIO else 0.0
