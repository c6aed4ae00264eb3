"""What every stage of the search needs to know about the run so far."""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from optuna_glowworm.swarms.options import Array

T = TypeVar("T")
# A stage yields points of the unit cube, is sent their values, and returns its result.
Stage = Generator[Array, Array, T]

DOUBLE = float(np.finfo(np.float64).eps)
SINGLE = float(np.finfo(np.float32).eps)
# The most numbers that a stage puts in one array, so that many axes do not exhaust memory.
LARGEST_BATCH = 2_000_000


class Ledger:
    """The budget, the best point, and how large a difference of values has to be to count."""

    def __init__(self, dim: int, budget: int) -> None:
        self.dim, self.budget = dim, budget
        self.spent, self.reserve = 0, 0
        self.best_x, self.best_value = np.full(dim, 0.5), np.inf
        self.gap = 1e-3 * dim**0.5  # points closer than this are one peak
        self.scale = 0.0
        self.noise = 0.0
        self.rounding = DOUBLE

    @property
    def left(self) -> int:
        return self.budget - self.reserve - self.spent

    def record(self, x: Array, values: Array) -> None:
        self.spent += len(values)
        row = values.argmin()
        if values[row] < self.best_value:
            self.best_x, self.best_value = x[row].copy(), float(values[row])

    def gauge(self, values: Array) -> None:
        """Take the function's scale and precision from its values at scattered points."""
        # Each value counts once, so that a plateau or a flat penalty does not set the scale.
        levels = np.unique(values[np.isfinite(values) & (values > self.best_value)])
        if not len(levels):
            return
        rise = levels[(len(levels) - 1) // 4] - self.best_value
        self.scale = float(min(rise, np.finfo(float).max))
        single = (levels.astype(np.float32) == levels).all() and (levels % 1).any()
        self.rounding = SINGLE if single else DOUBLE

    def margin(self, values: Array | float, share: float) -> Array:
        """The difference that rounding, noise or this share of the scale may account for."""
        return 8 * self.rounding * np.abs(values) + 4 * self.noise + share * self.scale

    def ties_best(self, values: Array | float) -> np.ndarray:
        return np.asarray(values - self.best_value <= self.margin(self.best_value, 1e-8))
