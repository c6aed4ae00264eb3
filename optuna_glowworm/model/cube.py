"""The geometry of a search space, on plain arrays.

A point has one column for each parameter. A number is its share of the range (on the log scale
for a log parameter), a category is its index, and NaN marks a parameter that the point lacks.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

# A distance of exactly 0.2 must count as 0.2, whatever the rounding of its sum.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Axis:
    """One parameter's range. `step` is 0 if it is continuous; categories count from 0."""

    low: float
    high: float
    step: float = 0.0
    log: bool = False
    categorical: bool = False

    @property
    def levels(self) -> int | None:
        """How many values it has, or None if it is continuous."""
        if self.low == self.high:
            return 1
        return round((self.high - self.low) / self.step) + 1 if self.step else None

    def _edges(self) -> tuple[float, float]:
        low, high = self.low - self.step / 2, self.high + self.step / 2
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def value_at(self, share: float) -> float:
        """The value that this share of random draws lies below."""
        low, high = self._edges()
        value = (1 - share) * low + share * high
        if self.log:
            value = math.exp(value)
        if self.step:
            value = self.low + round((value - self.low) / self.step) * self.step
        return min(max(value, self.low), self.high)

    def share_of(self, value: float) -> float:
        """The inverse of `value_at`."""
        low, high = self._edges()
        value = math.log(value) if self.log else value
        return (value - low) / (high - low) if high > low else 0.5


class Cube:
    """Scaling, rounding, sampling and distances for points on the given axes."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = tuple(axes)
        self.dim = len(self.axes)
        self.categorical = np.array([axis.categorical for axis in axes], dtype=bool)
        self.levels = np.array([axis.levels or np.inf for axis in axes], dtype=float)
        self.varies = self.levels > 1
        self._log = np.array([axis.log for axis in axes], dtype=bool)
        self._low = np.array([axis.low for axis in axes], dtype=float)
        self._high = np.array([axis.high for axis in axes], dtype=float)
        self._step = np.array([axis.step for axis in axes], dtype=float)
        self._stepped = self._step > 0
        # Halved, so that the span of a range as wide as the floats does not overflow.
        self._origin = self._scaled(self._low) / 2
        span = self._scaled(self._high) / 2 - self._origin
        self._span = np.where(self.categorical | (span == 0), 0.5, span)
        self._top = self.to_unit(self._high)
        # Half a step past each end, so that the end values are as likely as their neighbours.
        self.lower = self.to_unit(self._low - self._step / 2)
        self.upper = self.to_unit(self._high + self._step / 2)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.log(values, out=np.array(values, dtype=float), where=self._log)

    def to_unit(self, values: np.ndarray) -> np.ndarray:
        """The points for the given parameter values."""
        return (self._scaled(values) / 2 - self._origin) / self._span

    def from_unit(self, points: np.ndarray) -> np.ndarray:
        """The valid parameter values nearest to the given points."""
        values = 2 * (self._origin + np.clip(points, 0, self._top) * self._span)
        np.exp(values, out=values, where=self._log)
        if self._stepped.any():
            low, step = self._low[self._stepped], self._step[self._stepped]
            counts = np.rint((values[..., self._stepped] - low) / step)
            values[..., self._stepped] = low + counts * step
        return np.clip(values, self._low, self._high)

    def snap(self, points: np.ndarray) -> np.ndarray:
        """The nearest points that are in range and on their steps."""
        if not self._stepped.any():
            return np.clip(points, 0, self._top)
        return self.to_unit(self.from_unit(points))

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which points lie in range on every axis that they have."""
        return ~((points < -_ROUNDING) | (points > self._top + _ROUNDING)).any(axis=-1)

    def random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.snap(self.lower + (self.upper - self.lower) * rng.random((count, self.dim)))

    def distances(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Gower's distance from each row of `a` to each row of `b`.

        It is the mean gap over the parameters that either point has; one that only one of them
        has counts as 1. A parameter with a single value tells no points apart, and is left out.
        """
        partial = np.isnan(a).any(axis=0) | np.isnan(b).any(axis=0)
        plain = self.varies & ~partial & ~self.categorical
        if plain.all() and self.dim:
            return cdist(a, b, "cityblock") / self.dim
        total = cdist(a[:, plain], b[:, plain], "cityblock")
        count = np.full(total.shape, self.varies.sum())
        for column in np.flatnonzero(self.varies & ~plain):
            left, right = a[:, column, None], b[None, :, column]
            gap = left != right if self.categorical[column] else np.abs(left - right)
            if partial[column]:
                neither = np.isnan(left) & np.isnan(right)
                gap = np.where(np.isnan(gap), 1, gap) * ~neither
                count -= neither
            total += gap
        return total / np.maximum(count, 1)

    def near(self, a: np.ndarray, b: np.ndarray, radius: float) -> np.ndarray:
        """Which pairs are the same setting, or closer than `radius`."""
        return self.distances(a, b) <= max(radius - _ROUNDING, 0)

    def only(self, kept: np.ndarray) -> "Cube":
        """The cube of the axes in a mask."""
        return Cube([self.axes[axis] for axis in np.flatnonzero(kept)])
