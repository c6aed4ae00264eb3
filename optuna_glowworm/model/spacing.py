"""Whether two settings really differ."""

import numpy as np

from optuna_glowworm.model.cube import Cube


class Spacing:
    """Settings differ if they are `radius` apart, both with and without the `idle` axes."""

    def __init__(self, cube: Cube, radius: float, idle: np.ndarray | None = None) -> None:
        self._cube, self._radius = cube, radius
        self._active = None if idle is None or not idle.any() else (cube.only(~idle), ~idle)

    def near(self, a: np.ndarray, b: np.ndarray, copies: bool = True) -> np.ndarray:
        """Which pairs of rows do not differ. `copies` are those that only idle axes set apart."""
        near = self._cube.near(a, b, self._radius)
        if copies and self._active:
            cube, axes = self._active
            near |= cube.near(a[:, axes], b[:, axes], self._radius)
        return near

    def spread(
        self, points: np.ndarray, count: int, taken: np.ndarray | None = None, copies: bool = True
    ) -> np.ndarray:
        """Up to `count` rows, in order, that differ from those before and from points `taken`."""
        left = np.arange(len(points))
        rows: list[int] = []
        if taken is not None and count > 0:
            left = left[~self.near(taken, points, copies).any(axis=0)]
        while len(left) and len(rows) < count:
            rows.append(left[0])
            left = left[~self.near(points[left[:1]], points[left], copies)[0]]
        return np.array(rows, dtype=int)
