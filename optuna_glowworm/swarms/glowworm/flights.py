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
)
from optuna_glowworm.swarms.glowworm.neighbours import follow_in_range, follow_nearest
from optuna_glowworm.swarms.options import Array

RangeRule = Callable[[Array, Indices, float], Array]

# Wang et al., table 6. Neither changes whom a glowworm follows.
FIRST_LUCIFERIN, LUCIFERIN_GAIN = 5.0, 0.6
# A sum of this many brightnesses stays finite.
BRIGHTEST = 1e290
K = dict(noise=1.0, pull=1.0, near=0.7, wob=0.0, axes=1.0, sr=1.0)


@dataclass
class Flight:
    """Where each glowworm would fly, who leads, and the value that each one is heading for."""

    x: Array
    leads: np.ndarray
    targets: Indices


def glow(luciferin: Array, brightness: Array, decay: float) -> Array:
    """Xu et al., eq. 1."""
    return (1 - decay) * luciferin + LUCIFERIN_GAIN * brightness


class PrintedFlight:
    """Xu et al., eq. 1-5, with the weight of eq. 8. Brightness is minus the value."""

    def __init__(self, count: int, decay: float, sensor_range: float, rule: RangeRule) -> None:
        self.decay, self.sensor_range, self.rule = decay, sensor_range, rule
        self.luciferin = np.full(count, FIRST_LUCIFERIN)
        self.reach = np.full(count, sensor_range)

    def __call__(
        self, agents: Agents, weight: float, step: float, rng: np.random.Generator
    ) -> Flight:
        brightness = np.minimum(np.maximum(-agents.values, -BRIGHTEST), BRIGHTEST)
        if brightness.min() == -BRIGHTEST:
            # Just below the rest, so that a failure fades from the luciferin as fast as they do.
            failed = brightness == -BRIGHTEST
            dimmest = brightness[~failed].min(initial=0)
            brightness[failed] = 2 * dimmest - 1
        self.luciferin = glow(self.luciferin, brightness, self.decay)
        x = agents.x
        targets, counts = follow_in_range(x, self.luciferin, self.reach, rng.random(len(x)))
        self.reach = self.rule(self.reach, counts, self.sensor_range)
        return Flight(weight * x + step * directions(x[targets] - x), counts == 0, targets)


class ScaledFlight:
    """Brightness is a rank, lengths are shares of the box, and each move has a random part.

    Moves toward neighbours alone hardly leave the hull of the first population.
    """

    def __init__(
        self, x: Array, width: Array, decay: float, sensor_range: float | None, neighbours: int
    ) -> None:
        self.width, self.decay, self.neighbours = width, decay, neighbours
        self.luciferin = np.zeros(len(x))
        self.sensor_range = sensor_range or K["sr"] * float(
            np.median(nearest(x / width, neighbours + 1)[0][:, -1])
        )

    def __call__(
        self, agents: Agents, weight: float, step: float, rng: np.random.Generator
    ) -> Flight:
        count, dim = agents.x.shape
        # The jitter breaks ties, or nobody would move on a plateau.
        brightness = ranks(agents.values) + rng.random(count) / (2 * count)
        self.luciferin = glow(self.luciferin, brightness, self.decay)
        points = agents.x / self.width
        targets, counts = follow_nearest(
            points, self.luciferin, self.neighbours, self.sensor_range, rng.random(count)
        )
        offsets = points[targets] - points
        gaps = lengths(offsets)
        toward = np.minimum(K["pull"] * step, gaps)
        aside = np.maximum(
            np.minimum(
                K["noise"] * step, K["near"] * gaps * np.exp(K["wob"] * rng.standard_normal(count))
            ),
            agents.shortest_step,
        )
        moves = toward[:, None] * directions(offsets)
        moves += aside[:, None] * random_directions(rng, count, dim)
        return Flight(agents.x + moves * self.width, counts == 0, targets)
