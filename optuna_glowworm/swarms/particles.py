"""What PSO and PSO-PM share."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from optuna_glowworm.swarms.agents import Agents
from optuna_glowworm.swarms.cycles import CyclingSwarm
from optuna_glowworm.swarms.geometry import lengths, random_directions
from optuna_glowworm.swarms.options import Array

# A default swarm whose personal bests agree to this share of the box has converged.
COLLAPSED = 1e-13


class ParticleSwarm(CyclingSwarm):
    """Particles that remember their best points, and gather on one optimum a cycle."""

    @abstractmethod
    def _destinations(self) -> Array:
        """Where each particle goes next, before the bounds are applied."""

    def _default_population(self) -> int:
        return int(np.clip(0.45 * (self.max_evals or 100) ** 0.5, 6, 100))

    def _start(self, x: Array, values: Array) -> None:
        self._agents = Agents(x, values)

    def _move(self) -> Array:
        agents = self._agents
        x = self._destinations()
        if not self.as_published:
            if (np.ptp(agents.best_x, axis=0) < COLLAPSED * self._width).all():
                return x[:0]
            kicks = agents.shortest_step[:, None] * random_directions(self._rng, *x.shape)
            x = x + kicks * self._width
        x = self._confine(x)
        self._rows = (x != agents.x).any(axis=1).nonzero()[0]
        return x[self._rows]

    def _settle(self, x: Array, values: Array) -> None:
        agents, rows = self._agents, self._rows
        tied = (values == agents.values[rows]) | (values == agents.best_values[rows])
        agents.note_ties(rows, tied, lengths((x - agents.x[rows]) / self._width))
        agents.move(rows, x, values)

    def _welcome(self, x: Array, values: Array) -> None:
        self._agents.replace_worst(x, values)

    def _summits(self) -> tuple[Array, Array]:
        best = [self._agents.best_values.argmin()]
        return self._agents.best_x[best], self._agents.best_values[best]
