"""What PSO and PSO-PM share."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from optuna_glowworm.swarms.agents import Agents
from optuna_glowworm.swarms.cycles import CyclingSwarm
from optuna_glowworm.swarms.geometry import lengths, random_directions
from optuna_glowworm.swarms.options import Array

# Particles whose bests lie within this share of the box have found an optimum.
GATHERED = 0.01


class ParticleSwarm(CyclingSwarm):
    """Particles that remember their best points, and gather on one optimum a cycle."""

    @abstractmethod
    def _destinations(self) -> Array:
        """Where each particle goes next, before the bounds are applied."""

    def _default_population(self) -> int:
        return int(np.clip(0.45 * self._budget**0.5, 6, 100))

    def _start(self, x: Array, values: Array) -> None:
        self._agents = Agents(x, values, self._low, self._width)

    def _move(self) -> Array:
        agents = self._agents
        x = self._destinations()
        if not self.as_published:
            if agents.stalled:
                return x[:0]
            kicks = agents.shortest_step[:, None] * random_directions(self._rng, *x.shape)
            x = x + kicks * self._width
        x = self._confine(x)
        self._rows = (x != agents.x).any(axis=1).nonzero()[0]
        return x[self._rows]

    def _settle(self, x: Array, values: Array) -> None:
        agents, rows = self._agents, self._rows
        if not self.as_published:
            tied = (values == agents.values[rows]) | (values == agents.best_values[rows])
            agents.note_ties(rows, tied, lengths((x - agents.x[rows]) / self._width))
            agents.note_progress(rows, x, values, self._resolution)
        agents.move(rows, x, values)

    def _welcome(self, x: Array, values: Array) -> None:
        self._agents.replace_worst(x, values)

    def _summits(self) -> tuple[Array, Array]:
        agents = self._agents
        spread = np.median(lengths((agents.best_x - agents.champion) / self._width))
        best = [agents.best_values.argmin()] if agents.stalled or spread < GATHERED else []
        return agents.best_x[best], agents.best_values[best]
