"""The statistical tests that a note must pass before it makes a claim."""

import math

import numpy as np

from optuna_glowworm.model.process import Process, distances, fit_kernel, matern
from optuna_glowworm.model.reference import poor
from optuna_glowworm.model.scales import as_targets, standardised
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.race import BY_CHANCE, is_beyond_luck

# A slope must be this many posterior deviations, and the trials must be this much likelier (as a
# log ratio) with its parameter than without. Either test alone credits parameters that do nothing.
_DEVIATIONS, _LOG_RATIO = 2.0, 4.0
# The model holds at most so many settings, and shows nothing with fewer than so many.
_MOST, _FEWEST = 80, 8
# A parameter is named if it accounts for this share of the gain.
_WORTH_NAMING, _MOST_NAMED = 0.2, 3


class Evidence:
    """A Gaussian process on the settings that are nearest to peak 1 and the default.

    Single runs cannot show the noise. So all that the model fails to predict of the better half
    of the settings, each from the others, is taken for noise.

    Attributes:
        best: The point of peak 1.
        beats_default: Whether its lead over the default exceeds the noise.
    """

    def __init__(self, listing: Listing) -> None:
        seen, self._cube = listing.fitted.seen, listing.fitted.history.space
        ends = listing.rows[[p for p in (listing.places[0], listing.default) if p is not None]]
        # A stopped run's value is a guess from its early steps, and no ground for a claim.
        rows = np.flatnonzero(seen.valued & ~seen.stopped)
        self.best, self._default = seen.points[ends[[0, -1]]]
        gaps = self._cube.distances(seen.points[ends], seen.points[rows]).min(axis=0)
        rows = rows[np.argsort(gaps, kind="stable")[:_MOST]]
        self._points, losses = seen.points[rows], seen.losses[rows]
        # Only the worst three in ten are put on a log scale, so that the top stays smooth.
        self._targets = standardised(as_targets(losses, np.array([poor(losses)])))
        self._lead = (self._targets[rows == ends[-1]] - self._targets[rows == ends[0]]).item()
        self._model = model = self._fit(np.ones(self._cube.dim, bool))
        inverse = np.linalg.inv(matern(model.gaps) + model.kernel.noise * np.eye(len(rows)))
        errors = inverse @ self._targets / inverse.diagonal()
        self._errors = np.abs(errors[self._targets <= np.median(self._targets)])
        # A default that did worse than the other settings predict may have diverged by chance.
        lead = self._lead - max(errors[rows == ends[-1]].item(), 0)
        error, freedom = np.sqrt(2 * np.mean(self._errors**2)), len(self._errors) - 2
        exceeds_noise = is_beyond_luck(lead, error, len(listing.rows) - 1, freedom)
        self.beats_default = exceeds_noise and len(rows) >= _FEWEST

    def _fit(self, axes: np.ndarray) -> Process:
        cube, points = self._cube.only(axes), self._points[:, axes]
        return Process(fit_kernel(cube, points, self._targets), points, self._targets)

    def causes(self) -> list[int]:
        """The axes on which peak 1 is surely worse with the default's value, worst first."""
        peak, default = self.best, self._default
        changed = np.flatnonzero((default != peak) & ~np.isnan(default + peak)).tolist()
        if len(changed) == 1 and (np.isnan(default) == np.isnan(peak)).all():
            return list(changed)
        rises = np.array([self.rise(axis, peak[axis], default[axis]) for axis in changed])
        order = np.argsort(-rises, kind="stable")[:_MOST_NAMED]
        return [changed[n] for n in order if rises[n] > _WORTH_NAMING * max(self._lead, 0)]

    def rises_steadily(self, axis: int, first: float) -> bool:
        """Whether each step from peak 1 along an axis is for the worse, from `first` at the latest.

        This needs no model, so it serves a grid that is too small for one.
        """
        points, cube = self._points, self._cube
        same = (points == self.best) | (np.isnan(points) & np.isnan(self.best))
        on_line = np.delete(same, axis, axis=1).all(axis=1) & ~np.isnan(points[:, axis])
        gaps = np.abs(points[on_line, axis] - self.best[axis])
        # Noise puts n values in order once in n! times, and has that chance on each axis.
        chance = np.count_nonzero(cube.varies & ~cube.categorical) / math.factorial(len(gaps))
        if chance > BY_CHANCE or np.sort(gaps)[1] > abs(first - self.best[axis]) + 1e-9:
            return False
        return bool((np.diff(self._targets[on_line][np.argsort(gaps)]) > 0).all())

    def rise(self, axis: int, start: float, end: float) -> float:
        """How much worse peak 1 gets as an axis goes from `start` to `end`, or 0 if in doubt."""
        if len(self._points) < _FEWEST:
            return 0.0
        model, others = self._model, np.arange(self._cube.dim) != axis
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
