"""A space as the box of real numbers that a swarm flies in."""

import numpy as np

from optuna_glowworm.model.cube import Cube


class Box:
    """A number is one axis. A category is one axis for each choice, and the highest wins.

    With `own_scale`, numbers keep their own coordinates (their logarithms, for a log parameter),
    which the printed forms of the algorithms depend on.
    """

    def __init__(self, cube: Cube, *, own_scale: bool = False) -> None:
        self._cube = cube
        widths = np.where(cube.categorical, cube.levels, 1).astype(int)
        self._owner = np.repeat(np.arange(cube.dim), widths)
        self._first = np.cumsum(widths) - widths
        self._choice = np.arange(len(self._owner)) - self._first[self._owner]
        self._one_hot = cube.categorical[self._owner]
        self._blocks = [
            (column, slice(self._first[column], self._first[column] + widths[column]))
            for column in np.flatnonzero(cube.categorical)
        ]
        varies = (~cube.categorical & (cube.levels > 1))[self._owner]
        edges = np.column_stack([cube.lower, cube.upper])[self._owner]
        self._offset, self._scale = np.zeros(len(edges)), np.ones(len(edges))
        if own_scale:
            ends = [np.log([a.low, a.high]) if a.log else [a.low, a.high] for a in cube.axes]
            low, high = np.array(ends, dtype=float)[self._owner].T
            self._offset, self._scale = np.where(varies, low, 0), np.where(varies, high - low, 1)
        edges[~varies] = 0, 1
        self.bounds = self._offset[:, None] + self._scale[:, None] * edges

    def points(self, positions: np.ndarray) -> np.ndarray:
        """The valid settings that the positions stand for."""
        points = ((positions - self._offset) / self._scale)[:, self._first]
        for column, block in self._blocks:
            points[:, column] = positions[:, block].argmax(axis=1)
        return self._cube.snap(points)

    def positions(self, points: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Positions for the points that stay at `near` on every axis where that is truthful.

        So an agent keeps its place within an integer's cell, and on axes that a trial lacked.
        """
        differs = (np.abs(self.points(near) - points) > 1e-12)[:, self._owner]
        spread = points[:, self._owner]
        won = np.where(spread == self._choice, 0.5 + near / 2, near * 0.49)
        moved = np.where(self._one_hot, won, self._offset + self._scale * spread)
        return np.clip(np.where(differs, moved, near), *self.bounds.T)

    def random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        low, high = self.bounds.T
        return rng.uniform(low, high, size=(count, len(low)))
