"""Particle swarm optimisation."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optuna_glowworm.swarms.glowworm.schedules import linear_weight
from optuna_glowworm.swarms.options import Array, choice, falling_pair, number
from optuna_glowworm.swarms.particles import ParticleSwarm

INERTIAS = ("constant", "linear", "exponential")
# The inertia and pull that equal Clerc's constriction factor.
CONSTRICTION = 0.7298, 1.49618


def inertia_weight(rule: str, first: float, last: float, progress: float) -> float:
    if rule == "linear":
        return linear_weight(first, last, progress)
    if rule == "exponential":
        return last + (first - last) * float(np.exp(-10 * progress))
    return first


class PSO(ParticleSwarm):
    """Particles with momentum, pulled toward their own best point and the swarm's.

    In the default form the inertia is lower on small budgets, and particles start with a velocity.
    See `Swarm` for the other arguments.

    Args:
        inertia: "constant", "linear" or "exponential" (EDIWPSO): how the weight falls.
        weights: The first and the last inertia weight. A constant inertia keeps the first.
        cognitive: The pull toward the particle's own best point (c1).
        social: The pull toward the swarm's best point (c2).
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        inertia: str = "linear",
        weights: tuple[float, float] | None = None,
        cognitive: float | None = None,
        social: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        self._inertia = choice("inertia", inertia, INERTIAS)
        steady, pull = CONSTRICTION
        usual = (0.9, 0.4)
        if not self.as_published:
            # Momentum pays only when there are enough iterations for the swarm to calm down.
            patience = min(self._budget / (1_000 * self._dim), 1.0) ** 0.25
            steady, usual = 0.3 + 0.43 * patience, (0.3 + 0.6 * patience, 0.2 + 0.3 * patience)
        elif inertia != "constant":
            pull = 2.0
        if weights is None:
            weights = (steady, steady) if inertia == "constant" else usual
        self._weights = falling_pair("weights", weights)
        self._cognitive = number("cognitive", pull if cognitive is None else cognitive, 0, 100)
        self._social = number("social", pull if social is None else social, 0, 100)

    def _default_population(self) -> int:
        return 30 if self.as_published else super()._default_population()

    def _start(self, x: Array, values: Array) -> None:
        super()._start(x, values)
        self._velocities = np.zeros_like(x)
        if not self.as_published:
            # From rest, the best particle would have nowhere to go.
            self._velocities = (self._scatter(len(x)) - x) / 4

    def _destinations(self) -> Array:
        agents = self._agents
        own, shared = self._rng.random((2, *agents.x.shape))
        velocities = (
            inertia_weight(self._inertia, *self._weights, self._progress) * self._velocities
            + self._cognitive * own * (agents.best_x - agents.x)
            + self._social * shared * (agents.champion - agents.x)
        )
        fastest = self._width / 2
        self._velocities = np.clip(velocities, -fastest, fastest)
        x = agents.x + self._velocities
        self._velocities[(x < self._low) | (x > self._high)] = 0
        return x
