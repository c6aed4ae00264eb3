"""How a glowworm's step changes over a cycle.

A schedule maps the progress (0 to 1) and the depth (the e-folds by which the budget lets a
step shrink) to two factors: one on the glowworm's position, and one on its step.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

from scipy.special import expit


class Schedule(Protocol):
    def __call__(self, progress: float, depth: float) -> tuple[float, float]: ...


def linear_weight(first: float, last: float, progress: float) -> float:
    """Xu et al., eq. 7."""
    return (1 - progress) * (first - last) + last


@dataclass(frozen=True)
class Constant:
    def __call__(self, progress: float, depth: float) -> tuple[float, float]:
        return 1.0, 1.0


@dataclass(frozen=True)
class WeightedPosition:
    """Xu et al., eq. 8 as printed, which pulls every glowworm to the origin."""

    weights: tuple[float, float]

    def __call__(self, progress: float, depth: float) -> tuple[float, float]:
        return linear_weight(*self.weights, progress), 1.0


@dataclass(frozen=True)
class WeightedStep:
    """A power of the falling weight scales the step alone."""

    weights: tuple[float, float] | None

    def __call__(self, progress: float, depth: float) -> tuple[float, float]:
        power = min(depth / 3, 3.0)
        first, last = self.weights or (1.0, math.exp(-depth / power))
        return 1.0, linear_weight(first, last, progress) ** power


@dataclass(frozen=True)
class Sigmoid:
    """Wang et al., eq. 9. Without a steepness (λ), it is as steep as the budget allows."""

    steepness: float | None
    midpoint: float

    def __call__(self, progress: float, depth: float) -> tuple[float, float]:
        return 1.0, float(expit(-(self.steepness or depth) * (progress - self.midpoint)))
