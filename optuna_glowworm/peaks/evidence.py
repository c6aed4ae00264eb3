"""The statistical tests that a note must pass before it makes a claim."""

import numpy as np
from scipy.stats import t as student

from optuna_glowworm.model.process import Process, distances, fit_kernel, matern
from optuna_glowworm.model.reference import poor
from optuna_glowworm.model.scales import as_targets, standardised
from optuna_glowworm.peaks.listing import Listing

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
    """A Gaussian process on the settings that are nearest to peak 1 and the default.

    Single runs cannot show the noise. So all that the model fails to predict of the better half
    of the settings, each from the others, is taken for noise.

    Attributes:
        best: The point of peak 1.
        lead: By how much it is ahead of the default, in the model's unit.
    """

    def __init__(self, listing: Listing) -> None:
        seen, self._cube = listing.fitted.seen, listing.fitted.history.space
        ends = listing.rows[[p for p in (listing.places[0], listing.default) if p is not None]]
        # A stopped run's value is a guess from its early steps, and no ground for a claim.
        rows = np.flatnonzero(seen.valued & ~seen.stopped)
        self.best, self._n_rivals = seen.points[ends[0]], len(rows) - 1
        gaps = self._cube.distances(seen.points[ends], seen.points[rows]).min(axis=0)
        rows = rows[np.argsort(gaps, kind="stable")[:_MOST]]
        self._points, losses = seen.points[rows], seen.losses[rows]
        # Only the worst three in ten are put on a log scale, so that the top stays smooth.
        self._targets = standardised(as_targets(losses, np.array([poor(losses)])))
        self.lead = (self._targets[rows == ends[-1]] - self._targets[rows == ends[0]]).item()
        axes = np.ones(self._cube.dim, bool)
        self._model = model = self._fit(axes) if len(rows) >= _FEWEST else None
        if model:
            inverse = np.linalg.inv(matern(model.gaps) + model.kernel.noise * np.eye(len(rows)))
            errors = inverse @ self._targets / inverse.diagonal()
            self._errors = np.abs(errors[self._targets <= np.median(self._targets)])

    def _fit(self, axes: np.ndarray) -> Process:
        cube, points = self._cube.only(axes), self._points[:, axes]
        return Process(fit_kernel(cube, points, self._targets), points, self._targets)

    def exceeds_noise(self) -> bool:
        if self._model is None:
            return False
        error, freedom = np.sqrt(2 * np.mean(self._errors**2)), len(self._errors) - 2
        return is_beyond_luck(self.lead, error, self._n_rivals, freedom)

    def rise(self, axis: int, start: float, end: float) -> float:
        """How much worse peak 1 gets as an axis goes from `start` to `end`, or 0 if in doubt."""
        if (model := self._model) is None:
            return 0.0
        others = np.arange(self._cube.dim) != axis
        pair = np.where(others, self.best, [[end], [start]])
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
