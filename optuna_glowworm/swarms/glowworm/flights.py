"""How glowworms shine and fly: as printed, and in the default form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optuna_glowworm.swarms.agents import Agents
from optuna_glowworm.swarms.geometry import (
    Indices,
    directions,
    lengths,
    nearest,
    random_directions,
    ranks,
    some_axes,
)
from optuna_glowworm.swarms.glowworm.neighbours import follow_in_range, follow_nearest
from optuna_glowworm.swarms.options import Array

RangeRule = Callable[[Array, Indices, float], Array]

# Wang et al., table 6. Neither changes whom a glowworm follows.
FIRST_LUCIFERIN, LUCIFERIN_GAIN = 5.0, 0.6
# A sum of this many brightnesses stays finite.
BRIGHTEST = 1e290


@dataclass
class Flight:
    """Each glowworm's next point and its target, who leads, and whose move is a leap."""

    x: Array
    targets: Indices
    leads: np.ndarray
    leaps: np.ndarray


def glow(luciferin: Array, brightness: Array, decay: float) -> Array:
    """Xu et al., eq. 1."""
    return (1 - decay) * luciferin + LUCIFERIN_GAIN * brightness


def _bounded(brightness: Array) -> Array:
    """Put failures just below the rest, so that they fade from the luciferin as fast."""
    failed = brightness < -BRIGHTEST
    dimmest = brightness[~failed].min(initial=0)
    return np.where(failed, 2 * dimmest - 1, np.minimum(brightness, BRIGHTEST))


class PrintedFlight:
    """Xu et al., eq. 1-5, with the weight of eq. 8. Brightness is minus the value."""

    def __init__(self, count: int, decay: float, sensor_range: float, rule: RangeRule) -> None:
        self.decay, self.sensor_range, self.rule = decay, sensor_range, rule
        self.luciferin = np.full(count, FIRST_LUCIFERIN)
        self.reach = np.full(count, sensor_range)
        self._no_leaps = np.zeros(count, dtype=bool)

    def __call__(
        self, agents: Agents, weight: float, step: float, rng: np.random.Generator
    ) -> Flight:
        brightness = -agents.values
        if abs(brightness[np.abs(brightness).argmax()]) > BRIGHTEST:
            brightness = _bounded(brightness)
        self.luciferin = glow(self.luciferin, brightness, self.decay)
        x = agents.x
        targets, counts = follow_in_range(x, self.luciferin, self.reach, rng.random(len(x)))
        self.reach = self.rule(self.reach, counts, self.sensor_range)
        moved = directions(x.take(targets, axis=0) - x, step)
        moved += x if weight == 1 else weight * x
        return Flight(moved, targets, counts == 0, self._no_leaps)


class ScaledFlight:
    """Brightness is a rank, lengths are shares of the box, and each move has a random part.

    Moves toward neighbours alone hardly leave the hull of the first population. A share of the
    followers leap instead: to their target, with a few of its axes drawn afresh. That finds
    settings which are far from a good one and still good. The random part is at least `unrest`
    times the step, so that a gathering does not freeze in the first dip that it meets.
    """

    def __init__(
        self,
        agents: Agents,
        decay: float,
        sensor_range: float | None,
        neighbours: int,
        leap_share: float,
        unrest: float,
        escort: bool,
    ) -> None:
        self.decay, self.neighbours = decay, neighbours
        self.leap_share, self.unrest, self.escort = leap_share, unrest, escort
        self.luciferin = np.zeros(len(agents.x))
        if sensor_range is None:
            distances, _ = nearest(agents.shares, max(2 * neighbours // 3, 1) + 1)
            sensor_range = float(np.median(distances[:, -1]))
        self.sensor_range = sensor_range

    def __call__(
        self, agents: Agents, weight: float, step: float, rng: np.random.Generator
    ) -> Flight:
        count, dim = len(agents.x), len(agents.width)
        # The jitter breaks ties, or nobody would move on a plateau.
        brightness = ranks(agents.values) + rng.random(count) / (2 * count)
        self.luciferin = glow(self.luciferin, brightness, self.decay)
        points = agents.shares
        targets, counts = follow_nearest(
            points,
            self.luciferin,
            self.neighbours,
            self.sensor_range,
            rng.random(count),
            escort=self.escort,
        )
        offsets = points[targets] - points
        gaps = lengths(offsets)
        # Both parts shrink with the gap, so a gathering closes in on its optimum.
        toward = np.minimum(step, 1.3 * gaps)
        aside = np.maximum(0.7 * gaps, self.unrest * step) * rng.lognormal(0, 0.3, count)
        aside = np.maximum(np.minimum(step, aside), agents.shortest_step)
        moves = toward[:, None] * directions(offsets)
        moves += aside[:, None] * random_directions(rng, count, dim)
        leaps = (counts > 0) & (rng.random(count) < self.leap_share)
        if leaps.any():
            redrawn = some_axes(rng, leaps.sum(), dim, min(0.2, 2 / dim))
            fresh = rng.random(redrawn.shape) - points[leaps]
            moves[leaps] = np.where(redrawn, fresh, offsets[leaps])
        return Flight(agents.x + moves * agents.width, targets, counts == 0, leaps)
