"""Whom a glowworm sees, and whom it follows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optuna_glowworm.swarms.geometry import Indices, nearest
from optuna_glowworm.swarms.options import Array

# Distances are taken in blocks of this many, so that memory does not grow with the square.
BLOCK = 1_000_000


@dataclass(frozen=True)
class CountRule:
    """Xu et al., eq. 5: the range grows while there are too few brighter neighbours."""

    gain: float
    wanted: int

    def __call__(self, reach: Array, counts: Indices, sensor_range: float) -> Array:
        return np.minimum(sensor_range, np.maximum(0, reach + self.gain * (self.wanted - counts)))


@dataclass(frozen=True)
class DensityRule:
    """Wang et al., eq. 7: the range falls with the density of brighter neighbours."""

    gain: float

    def __call__(self, reach: Array, counts: Indices, sensor_range: float) -> Array:
        return sensor_range / (1 + self.gain * counts / (np.pi * sensor_range**2))


def roulette(gains: Array, draws: Array) -> Indices:
    """Xu et al., eq. 2: a column for each row, with odds in proportion to its gain."""
    running = np.add.accumulate(gains, axis=1)
    return (running > (draws * running[:, -1])[:, None]).argmax(axis=1)


def follow_in_range(
    points: Array, luciferin: Array, reach: Array, draws: Array
) -> tuple[Indices, Indices]:
    """Xu et al., eq. 2-3: each glowworm's target, and its number of brighter neighbours."""
    # |a - b| < r is the same as a.b - b.b/2 > (a.a - r²)/2, which needs one matrix product.
    # Centring keeps the rounding small beside the swarm's own spread.
    centred = points - points[0]
    columns = centred.T.copy()
    halves = 0.5 * np.vecdot(centred, centred)
    least = (halves - 0.5 * np.square(reach))[:, None]
    size = max(BLOCK // len(points), 1)
    if len(points) <= size:
        return _follow(centred @ columns - halves > least, luciferin - luciferin[:, None], draws)
    blocks = []
    for start in range(0, len(points), size):
        rows = slice(start, start + size)
        near = centred[rows] @ columns - halves > least[rows]
        blocks.append(_follow(near, luciferin - luciferin[rows, None], draws[rows]))
    targets, counts = np.concatenate(blocks, axis=1)
    return targets, counts


def _follow(near: np.ndarray, gains: Array, draws: Array) -> tuple[Indices, Indices]:
    near &= gains > 0
    gains *= near
    return roulette(gains, draws), np.add.reduce(near, axis=1)


def follow_nearest(
    points: Array,
    luciferin: Array,
    neighbours: int,
    sensor_range: float,
    draws: Array,
    *,
    escort: bool,
) -> tuple[Indices, Indices]:
    """The same, where a glowworm's range is just wide enough to hold `neighbours` others.

    With `escort`, a brightest glowworm that is beyond everyone's range draws its nearest one.
    """
    distances, rows = nearest(points, neighbours + 1)
    gains = luciferin[rows] - luciferin[:, None]
    seen = (gains > 0) & (distances < sensor_range)
    targets, counts = rows[np.arange(len(rows)), roulette(gains * seen, draws)], seen.sum(axis=1)
    brightest = luciferin.argmax()
    if escort and distances[brightest, 1] >= sensor_range:
        targets[rows[brightest, 1]], counts[rows[brightest, 1]] = brightest, 1
    return targets, counts
