"""Beetle antennae search, plain and with ADAM's step."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optuna_glowworm.swarms.agents import Agents
from optuna_glowworm.swarms.cycles import CyclingSwarm
from optuna_glowworm.swarms.geometry import directions, random_directions
from optuna_glowworm.swarms.options import Array, number, positive, whole

BEETLE = np.zeros(1, dtype=np.intp)


def downhill(antennae: Array, values: Array, k: int) -> Array:
    """Eq. 3-6: the centroid of the k best antennae less that of the k worst."""
    order = np.argsort(values, kind="stable")
    return antennae[order[:k]].mean(axis=0) - antennae[order[-k:]].mean(axis=0)


class BAS(CyclingSwarm):
    """One beetle feels round itself with `population` antennae, then tries a step downhill.

    Khan et al. 2020 (doi:10.1109/JAS.2020.1003048), eq. 2-7 and 11. Lengths are shares of the
    box, or in the problem's own units with `as_published=True`. See `Swarm` for the rest.

    In the default form the beetle starts at the best of a few points, its antennae come in opposite
    pairs, and it also moves to an antenna that is better than its position.

    Args:
        antenna_length: The first length of the antennae (η).
        step: The first length of a step (δ0).
        decay: The factor by which both shrink over the run. The printed ADAM step does not.
        k: The number of best and of worst antennae that give the direction.
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        antenna_length: float | None = None,
        step: float | None = None,
        decay: float | None = None,
        k: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        diagonal = float(np.linalg.norm(self._width / self._unit))
        usual = (0.05 if self.as_published else 0.15) * diagonal
        self._length = positive(
            "antenna_length", usual if antenna_length is None else antenna_length
        )
        self._step = positive("step", usual if step is None else step)
        if decay is None and self.as_published:
            decay = 1e-4
        self._decay = None if decay is None else positive("decay", decay, 1)
        half = self.population // 2
        self._k = whole("k", max(half // 2, 1) if k is None else k, 1, half)

    def _default_population(self) -> int:
        if self.as_published:
            return 20
        return 2 * int(np.clip(self._budget**0.5 / 16, 2, 10))

    @property
    def _founders(self) -> int:
        return 1 if self.as_published else max(self.population, 8)

    def _start(self, x: Array, values: Array) -> None:
        best = [values.argmin()]
        self._beetle = Agents(x[best], values[best], self._low, self._width)
        self._direction: Array | None = None

    def _stride(self, direction: Array, length: float) -> Array:
        """Eq. 7's move, given the length that the schedule allows."""
        return length * directions(direction[None])[0]

    def _move(self) -> Array:
        beetle = self._beetle
        shrink = (self._decay or math.exp(-self._depth)) ** self._progress
        shortest = 0.0 if self.as_published else beetle.shortest_step[0]
        if self._direction is not None:
            move = self._stride(self._direction, max(self._step * shrink, shortest))
            x = self._confine(beetle.x + move * self._unit)
            if (x != beetle.x).any():
                return x
            self._direction = None
        self._reach = max(self._length * shrink, shortest)
        feelers = random_directions(self._rng, self.population, self._dim)
        if not self.as_published:
            # Opposite pairs cancel the curvature out of the estimate.
            feelers[1::2] = -feelers[: self.population // 2 * 2 : 2]
        x = self._confine(beetle.x + self._reach * feelers * self._unit)  # eq. 2
        return x[(x != beetle.x).any(axis=1)]

    def _settle(self, x: Array, values: Array) -> None:
        beetle = self._beetle
        if self._direction is not None:
            self._direction = None
            if not self.as_published or values[0] < beetle.values[0]:  # eq. 11
                beetle.move_unless_worse(BEETLE, x, values)
            return
        if values.min() < values.max():
            self._direction = downhill((x - beetle.x) / self._unit, values, self._k)
        if not self.as_published:
            tied = (values == beetle.values[0]).mean() > 0.25
            beetle.note_ties(BEETLE, np.array([tied]), np.array([self._reach]))
            best = [values.argmin()]
            beetle.move_unless_worse(BEETLE, x[best], values[best])

    def _welcome(self, x: Array, values: Array) -> None:
        if len(self._beetle.replace_worst(x[[values.argmin()]], values[[values.argmin()]])):
            self._direction = None

    def _summits(self) -> tuple[Array, Array]:
        return self._beetle.x, self._beetle.values


class BASAdam(BAS):
    """`BAS` whose step on each axis comes from ADAM's two moments of the direction.

    Khan et al. 2020, eq. 8-10. In the default form the moments are shorter, and the step decays
    with the antennae.

    Args:
        beta1: The share of the first moment that lasts an iteration.
        beta2: The share of the second moment that lasts an iteration.
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        beta1: float | None = None,
        beta2: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        usual = (0.9, 0.999) if self.as_published else (0.5, 0.9)
        self._beta1 = usual[0] if beta1 is None else number("beta1", beta1, 0, 0.999999)
        self._beta2 = usual[1] if beta2 is None else number("beta2", beta2, 0, 0.999999)

    def _start(self, x: Array, values: Array) -> None:
        super()._start(x, values)
        self._mean, self._square = np.zeros((2, self._dim))
        self._updates = 0

    def _stride(self, direction: Array, length: float) -> Array:
        if self.as_published:
            length = self._step
        else:
            direction = direction / self._reach
        self._updates += 1
        self._mean = self._beta1 * self._mean + (1 - self._beta1) * direction
        self._square = self._beta2 * self._square + (1 - self._beta2) * direction**2
        mean = self._mean / (1 - self._beta1**self._updates)
        square = self._square / (1 - self._beta2**self._updates)
        heading = mean / np.maximum(np.sqrt(square), 1e-150)
        # ADAM moves about 1 on every axis, and `step` is the length of the whole move.
        return length * heading / self._dim**0.5
