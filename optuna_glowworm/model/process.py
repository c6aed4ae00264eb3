"""Gaussian process regression with a Matérn 5/2 kernel and a length scale for each parameter."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from optuna_glowworm.model.cube import Cube

_LOG_LENGTH_BOUNDS = (np.log(0.01), np.log(100.0))
_LOG_NOISE_BOUNDS = (np.log(1e-7), np.log(10.0))


class Features:
    """Points as Euclidean vectors, in which each parameter owns some columns.

    Any two categories are 1 apart. A parameter that only some of the `points` have gets a column
    that says so, which keeps the branches of a conditional space apart.
    """

    def __init__(self, cube: Cube, points: np.ndarray) -> None:
        self._numbers = np.flatnonzero(~cube.categorical)
        self._optional = np.flatnonzero(np.isnan(points).any(axis=0) & ~cube.categorical)
        categories = np.flatnonzero(cube.categorical)
        sizes = cube.levels[categories].astype(int)
        self._category = np.repeat(categories, sizes)
        self._choice = np.concatenate([np.arange(size) for size in (0, *sizes)])
        self.owner = np.concatenate([self._numbers, self._optional, self._category])
        self.dim = cube.dim

    def __call__(self, points: np.ndarray) -> np.ndarray:
        numbers = points[:, self._numbers] - 0.5
        numbers[np.isnan(numbers)] = 0
        if len(self.owner) == len(self._numbers):
            return numbers
        absent = 0.5 * np.isnan(points[:, self._optional])
        chosen = np.sqrt(0.5) * (points[:, self._category] == self._choice)
        return np.hstack([numbers, absent, chosen])


@dataclass(frozen=True)
class Kernel:
    """`noise` is the variance of an observation as a share of the signal's."""

    features: Features
    lengths: np.ndarray
    noise: float

    def with_length(self, axis: int, length: float) -> "Kernel":
        lengths = np.where(np.arange(len(self.lengths)) == axis, length, self.lengths)
        return Kernel(self.features, lengths, self.noise)

    def embed(self, points: np.ndarray) -> np.ndarray:
        """Vectors whose distance is the argument of `matern`."""
        return self.features(points) * (np.sqrt(5) / self.lengths[self.features.owner])


def distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def matern(r: np.ndarray) -> np.ndarray:
    """(1 + r + r²/3) exp(-r), in place where it can be: most of a trial's time is spent here."""
    value = r * (1 / 3)
    value += 1
    value *= r
    value += 1
    decay = np.negative(r)
    value *= np.exp(decay, out=decay)
    return value


def _cholesky(correlation: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    """The lower factor. Noise is raised if rounding has spoilt the matrix, as repeats can."""
    for power in range(12):
        matrix = correlation.copy()
        matrix.flat[:: len(matrix) + 1] += noise * 10.0**power
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("The kernel matrix is not positive definite.")


class Process:
    """The posterior for zero-mean `targets`. `noise` is each one's own, beside the kernel's.

    Attributes:
        gaps: The kernel's distances between the observed points.
        variance: The signal's, estimated from the targets unless it is given.
        log_likelihood: The marginal one, but for a constant.
    """

    def __init__(
        self,
        kernel: Kernel,
        points: np.ndarray,
        targets: np.ndarray,
        noise: np.ndarray | float = 0.0,
        variance: float | None = None,
    ) -> None:
        self.kernel = kernel
        self._vectors = kernel.embed(points)
        self.gaps = distances(self._vectors, self._vectors)
        factor = _cholesky(matern(self.gaps), kernel.noise + noise)
        self._whiten = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        white = self._whiten @ targets
        self._weights = white @ self._whiten
        self.variance = variance or max(float(white @ white) / len(targets), 1e-12)
        log_determinant = -2 * np.log(self._whiten.diagonal()).sum()
        self.log_likelihood = -(len(targets) * np.log(self.variance) + log_determinant) / 2

    @property
    def noise_sd(self) -> float:
        return float(np.sqrt(self.variance * self.kernel.noise))

    def gaps_to(self, points: np.ndarray) -> np.ndarray:
        """The kernel's distance from each given point to each observed one."""
        return distances(self.kernel.embed(points), self._vectors)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return matern(self.gaps_to(points)) @ self._weights

    def predict(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The noise-free value's mean and standard deviation."""
        correlation = matern(self.gaps_to(points))
        mean = correlation @ self._weights
        white = blas.dtrmm(1.0, self._whiten, correlation.T, lower=True, overwrite_b=True)
        unexplained = np.maximum(1 - np.einsum("ij,ij->j", white, white), 1e-12)
        return mean, np.sqrt(self.variance * unexplained)


def negative_log_posterior(
    logs: np.ndarray, vectors: np.ndarray, owner: np.ndarray, targets: np.ndarray
) -> tuple[float, np.ndarray]:
    """What `fit_kernel` minimises, and its gradient, for log length scales and then log noise."""
    count, noise = len(targets), np.exp(logs[-1])
    scaled = vectors * (np.sqrt(5) * np.exp(-logs[owner]))
    r = distances(scaled, scaled)
    decay = np.exp(-r)
    slope = (1 + r) * decay
    factor = _cholesky(slope + r * r * decay / 3, noise)
    whiten = lapack.dtrtri(factor, lower=True)[0]
    inverse = whiten.T @ whiten
    weights = inverse @ targets
    variance = max(float(targets @ weights) / count, 1e-12)
    value = 0.5 * count * np.log(variance) + np.log(factor.diagonal()).sum()

    inverse -= np.outer(weights, weights / variance)
    pull = inverse * slope
    by_column = pull.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, pull @ scaled)
    gradient = np.bincount(owner, by_column / 3, minlength=len(logs))
    gradient[-1] = 0.5 * noise * inverse.trace()

    centre, spread = kernel_prior(len(logs) - 1)
    offset = (logs - centre) / spread
    return value + 0.5 * offset @ offset, gradient + offset / spread


def kernel_prior(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The normal prior's mean and deviation, for log length scales and then log noise.

    Length scales grow with the cube's diagonal, or many axes would look rough.
    """
    centre = np.append(np.log(np.full(dim, 0.45 * np.sqrt(dim))), np.log(1e-3))
    return centre, np.append(np.full(dim, 1.0), 3.0)


def fit_kernel(cube: Cube, points: np.ndarray, targets: np.ndarray) -> Kernel:
    """The most probable kernel. It starts from the prior, so it depends on the data alone."""
    features = Features(cube, points)
    result = minimize(
        negative_log_posterior,
        kernel_prior(features.dim)[0],
        args=(features(points), features.owner, targets),
        jac=True,
        method="L-BFGS-B",
        bounds=[_LOG_LENGTH_BOUNDS] * features.dim + [_LOG_NOISE_BOUNDS],
        options={"maxfun": 30, "ftol": 1e-3, "gtol": 0.1},
    )
    return Kernel(features, np.exp(result.x[:-1]), float(np.exp(result.x[-1])))
