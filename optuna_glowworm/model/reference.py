"""The reference level: what a random setting scores, wherever the trials happen to lie."""

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Process

_DRAWS = 256


def _random_settings(cube: Cube) -> np.ndarray:
    return cube.random(np.random.default_rng(0), _DRAWS)


def nearest_rows(cube: Cube, points: np.ndarray) -> np.ndarray:
    """A first guess at `reference_rows`, for want of a model: each random setting's neighbour."""
    return np.asarray(cube.distances(_random_settings(cube), points).argmin(axis=1))


def reference_rows(cube: Cube, process: Process, targets: np.ndarray) -> np.ndarray:
    """For each of many random settings, the row whose target is nearest to the posterior mean.

    The values in these rows are the *reference*: a sample of the objective over the whole space,
    in which a crowd of trials round a peak counts only for the room that it takes.
    """
    gaps = process.mean(_random_settings(cube))[:, None] - targets
    return np.asarray(np.abs(gaps).argmin(axis=1))


def quantile(values: np.ndarray, share: float) -> float:
    """One of the values themselves, so that it does not depend on their scale."""
    return float(np.sort(values)[round(share * (len(values) - 1))])


def typical(reference: np.ndarray) -> float:
    """The loss that half of all settings beat."""
    return quantile(reference, 0.5)


def poor(reference: np.ndarray) -> float:
    """The loss that seven settings in ten beat."""
    return quantile(reference, 0.7)
