"""The search distributions of the evolution strategy."""

from __future__ import annotations

import math

import numpy as np

from optuna_glowworm.swarms.geometry import lengths
from optuna_glowworm.swarms.options import Array

# Past this many axes a full matrix costs more time than it saves evaluations.
LARGEST_MATRIX = 200


def usual_offspring(dim: int) -> int:
    return 4 + int(3 * math.log(dim))


class Gaussians:
    """Search distributions that adapt by MA-ES, a form of CMA-ES without decompositions."""

    def __init__(self, mean: Array, sigma: Array, offspring: int) -> None:
        count, dim = mean.shape
        self.mean, self.sigma, self.offspring = mean.copy(), sigma.copy(), offspring
        self.path = np.zeros((count, dim))
        self.shape = np.tile(np.eye(dim), (count, 1, 1)) if dim <= LARGEST_MATRIX else None
        weights = math.log((offspring + 1) / 2) - np.log(np.arange(offspring // 2) + 1)
        self.weights = weights / weights.sum()
        self.mass = mass = 1 / (self.weights**2).sum()
        self.path_rate = (mass + 2) / (mass + dim + 5)
        self.damping = 1 + self.path_rate + 2 * max(math.sqrt((mass - 1) / (dim + 1)) - 1, 0)
        self.rank_one = 2 / ((dim + 1.3) ** 2 + mass)
        self.rank_mu = min(1 - self.rank_one, 2 * (mass - 2 + 1 / mass) / ((dim + 2) ** 2 + mass))
        self.usual_length = math.sqrt(dim) * (1 - 1 / (4 * dim) + 1 / (21 * dim**2))

    def sample(self, rng: np.random.Generator) -> Array:
        """Return (runs, offspring, dim) points, mirrored into the unit cube."""
        self._draws = rng.standard_normal((len(self.mean), self.offspring, self.mean.shape[1]))
        self._steps = self._draws if self.shape is None else self._draws @ self.shape.mT
        return _mirror(self.mean[:, None] + self.sigma[:, None, None] * self._steps)

    def learn(self, ranking: np.ndarray) -> None:
        parents = np.arange(len(ranking))[:, None], ranking[:, : len(self.weights)]
        draws, steps = self._draws[parents], self._steps[parents]
        self.mean += self.sigma[:, None] * (self.weights @ steps)
        rate = self.path_rate
        self.path *= 1 - rate
        self.path += math.sqrt(self.mass * rate * (2 - rate)) * (self.weights @ draws)
        if self.shape is not None:
            path = self.path[..., None]
            self.shape = (
                (1 - (self.rank_one + self.rank_mu) / 2) * self.shape
                + self.rank_one / 2 * (self.shape @ path) * path.mT
                + self.rank_mu / 2 * (steps.mT * self.weights) @ draws
            )
        self.sigma *= np.exp(rate / self.damping * (lengths(self.path) / self.usual_length - 1))

    def keep(self, runs: np.ndarray) -> None:
        self.mean, self.sigma, self.path = self.mean[runs], self.sigma[runs], self.path[runs]
        if self.shape is not None:
            self.shape = self.shape[runs]


def _mirror(x: Array) -> Array:
    return np.abs(x - 2 * np.rint(x / 2))
