"""A posterior for few trials: many Gaussian processes from the prior, weighed by their evidence.

Five points cannot fit a length scale for each parameter. An average over kernels keeps open what
they leave open, and an earlier study's model is trusted as far as they bear it out.
"""

from collections.abc import Callable, Sequence

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Features, kernel_prior, matern

PointFunction = Callable[[np.ndarray], np.ndarray]

_DRAWN, _KEPT = 400, 32
# The prior on length scales is this much longer and wider than that of a single fit: among many
# parameters, a few do most of the work.
_BROADER = 1.5
_LEAST_NOISE, _MOST_NOISE = 1e-3, 0.1
# The prior on the signal's variance counts as this many trials.
_PRIOR_TRIALS = 3
# The prior probability that an earlier study is related at all.
_RELATED = 0.6


class Ensemble:
    """y = sum_j w_j * earlier_j(x) + f(x) + noise, averaged over the weights w and f's kernel.

    Args:
        cube: The space.
        points: The observed settings.
        targets: Their standardised values.
        pending: Settings that count as having scored what each process expects.
        earlier: Earlier studies' models, each with targets of about unit spread.
        own_noise: Each target's further variance, as a share of the signal's.
    """

    def __init__(
        self,
        cube: Cube,
        points: np.ndarray,
        targets: np.ndarray,
        pending: np.ndarray,
        rng: np.random.Generator,
        earlier: Sequence[PointFunction] = (),
        own_noise: np.ndarray | float = 0.0,
    ) -> None:
        features = self._features = Features(cube, points)
        self._earlier, count = earlier, len(points)
        centre, spread = (each[:-1] for each in kernel_prior(features.dim))
        normal = rng.standard_normal((_DRAWN, features.dim))
        lengths = _BROADER * np.exp(centre + _BROADER * spread * normal)
        self._scales = (5 / lengths**2)[:, features.owner]
        noise = np.exp(rng.uniform(np.log(_LEAST_NOISE), np.log(_MOST_NOISE), _DRAWN))
        related = rng.random((_DRAWN, len(earlier))) < _RELATED
        self._trust = related * rng.exponential(size=related.shape) / max(len(earlier), 1)

        self._vectors = features(np.vstack([points, pending]))
        matrices = self._covariance(self._vectors)
        matrices += noise[:, None, None] * np.eye(len(self._vectors))
        matrices[:, range(count), range(count)] += own_noise
        residuals = targets - self._prior_mean(points)
        # Targets have mean zero, and so must what explains them.
        self._offsets = residuals.mean(axis=1, keepdims=True)
        residuals -= self._offsets
        factors = np.linalg.cholesky(matrices)
        white = np.linalg.solve(factors[:, :count, :count], residuals[..., None])[..., 0]
        # The signal's variance is integrated out. The more the earlier studies explain, the less
        # of it is expected.
        expected, freedom = 1 / (1 + self._trust.sum(axis=1)) ** 2, _PRIOR_TRIALS + count
        variances = (_PRIOR_TRIALS * expected + (white**2).sum(axis=1)) / freedom
        evidence = -np.log(factors.diagonal(axis1=1, axis2=2)[:, :count]).sum(axis=1)
        evidence += (_PRIOR_TRIALS * np.log(expected) - freedom * np.log(variances)) / 2

        shares = np.cumsum(np.exp(evidence - evidence.max()))
        drawn = shares.searchsorted((np.arange(_KEPT) + 0.5) / _KEPT * shares[-1])
        kept, repeats = np.unique(drawn, return_counts=True)
        self._shares, self._variances = repeats / _KEPT, variances[kept, None]
        self._scales, self._trust = self._scales[kept], self._trust[kept]
        self._offsets, self._whiten = self._offsets[kept], np.linalg.inv(factors[kept])
        self._white = np.pad(white[kept], ((0, 0), (0, len(pending))))
        self.noise_sd = float(np.sqrt(self._shares @ (noise * variances)[kept]))

    def _prior_mean(self, points: np.ndarray) -> np.ndarray:
        means = np.reshape([model(points) for model in self._earlier], (-1, len(points)))
        return np.asarray(self._trust @ means)

    def _covariance(self, vectors: np.ndarray) -> np.ndarray:
        """Under each kernel, between the observed vectors and these."""
        squares = (-2 * self._scales[:, None] * self._vectors) @ vectors.T
        squares += (self._scales @ self._vectors.T**2)[:, :, None]
        squares += (self._scales @ vectors.T**2)[:, None]
        return matern(np.sqrt(np.abs(squares, out=squares), out=squares))

    def predict(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mixture's mean and standard deviation."""
        white = self._whiten @ self._covariance(self._features(points))
        means = self._prior_mean(points) + self._offsets + (self._white[:, None] @ white)[:, 0]
        variances = self._variances * np.maximum(1 - (white**2).sum(axis=1), 1e-12)
        mean = self._shares @ means
        return mean, np.sqrt(self._shares @ (variances + (means - mean) ** 2))
