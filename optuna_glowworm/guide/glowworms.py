"""A study's trials as a swarm: the results from which new settings are made."""

from functools import cached_property

import numpy as np

from optuna_glowworm.model.basins import HillValley
from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Process

_TESTED_WAYS = 24
_LEAST_SPAN = 0.25


class Glowworms:
    """The `eligible` ones among the points that `process` was fitted to, best first.

    Attributes:
        rows: Each one's row in the process.
        points: Their settings.
        targets: Their losses as the model sees them. Lower is better, and zero is a poor setting.
        span: The gap from zero to the best, which is the unit of all gains.
    """

    def __init__(
        self,
        cube: Cube,
        process: Process,
        points: np.ndarray,
        targets: np.ndarray,
        eligible: np.ndarray,
    ) -> None:
        self.cube, self.process = cube, process
        rows = np.flatnonzero(eligible)
        self.rows = rows[np.argsort(targets[rows], kind="stable")]
        self.points, self.targets = points[self.rows], targets[self.rows]
        self.span = max(-float(self.targets[0]), _LEAST_SPAN)

    def parents(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """These glowworms' points, with random values for the branches that a move may enter."""
        points = self.points[rows]
        absent = np.isnan(points)
        if not absent.any():
            return points
        return np.where(absent, self.cube.random(rng, len(rows)), points)

    @cached_property
    def tops(self) -> np.ndarray:
        """The top of each glowworm's basin, found by following the nearest better neighbours."""
        better, parted = HillValley(self.cube, self.process).links(self.points, 1, _TESTED_WAYS)
        top = np.where(parted[:, 0], np.arange(len(better)), better[:, 0])
        while ((higher := top[top]) != top).any():
            top = higher
        return top
