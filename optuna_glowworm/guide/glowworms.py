"""A study's trials as a swarm: who is brightest, whom each one follows, and who leads."""

from functools import cached_property

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Process

_STOPS = np.array([0.25, 0.5, 0.75])[:, None, None]
_TESTED_WAYS = 24
_LEAST_VALLEY = 0.01
_LEAST_SPAN = 0.25


class Glowworms:
    """The `eligible` ones among the points that `process` was fitted to, brightest first.

    Attributes:
        rows: Each one's row in the process.
        points: Their settings.
        levels: Their targets. Lower is brighter, and zero is a poor setting.
        span: The gap from zero to the brightest, which is the unit of all gains.
    """

    def __init__(
        self,
        cube: Cube,
        process: Process,
        points: np.ndarray,
        levels: np.ndarray,
        eligible: np.ndarray,
    ) -> None:
        self.cube, self.process = cube, process
        rows = np.flatnonzero(eligible)
        self.rows = rows[np.argsort(levels[rows], kind="stable")]
        self.points, self.levels = points[self.rows], levels[self.rows]
        self.span = max(-float(self.levels[0]), _LEAST_SPAN)
        self.gaps = process.gaps[self.rows][:, self.rows]

    def parents(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """These glowworms' points, with random values for the branches that a move may enter."""
        points = self.points[rows]
        absent = np.isnan(points)
        if not absent.any():
            return points
        return np.where(absent, self.cube.random(rng, len(rows)), points)

    @cached_property
    def tops(self) -> np.ndarray:
        """The top of each glowworm's basin.

        A glowworm tops a basin if the model worsens on the way to its nearest brighter neighbour.
        Only the longest ways are tested, since valleys lie on those.
        """
        ahead = np.where(np.tri(len(self.rows), k=-1, dtype=bool), self.gaps, np.inf)
        process, top = self.process, ahead.argmin(axis=1)
        tested = np.arange(1, len(top))
        tested = tested[np.argsort(-self.gaps[tested, top[tested]], kind="stable")[:_TESTED_WAYS]]
        if len(tested):
            start = process.kernel.embed(self.points[tested])
            end = process.kernel.embed(self.points[top[tested]])
            stops = (start + _STOPS * (end - start)).reshape(-1, start.shape[1])
            worst = process.mean_at(stops).reshape(len(_STOPS), -1).max(axis=0)
            parted = tested[worst > process.fitted[self.rows[tested]] + _LEAST_VALLEY]
            top[parted] = parted
        while ((higher := top[top]) != top).any():
            top = higher
        return top
