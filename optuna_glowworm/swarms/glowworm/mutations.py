"""What a glowworm does when it sees nobody brighter."""

from __future__ import annotations

import numpy as np

from optuna_glowworm.swarms.agents import LONGEST_STEP, Agents
from optuna_glowworm.swarms.geometry import Indices, directions, random_directions
from optuna_glowworm.swarms.glowworm.flights import Flight
from optuna_glowworm.swarms.options import Array


def toward_bests(
    agents: Agents, rows: Indices, global_step: float, own_step: float, unit: Array
) -> Array:
    """Xu et al., eq. 6: the move toward the swarm's best point and the glowworm's own."""
    x = agents.x[rows]
    to_global = directions((agents.champion - x) / unit)
    to_own = directions((agents.best_x[rows] - x) / unit)
    return global_step * to_global + own_step * to_own


class PrintedMutation:
    def __init__(self, global_step: float, own_step: float, unit: Array) -> None:
        self.global_step, self.own_step, self.unit = global_step, own_step, unit

    def __call__(self, agents: Agents, rows: Indices, rng: np.random.Generator) -> Array:
        moves = toward_bests(agents, rows, self.global_step, self.own_step, self.unit)
        return agents.x[rows] + moves * self.unit


class AdaptiveMutation(PrintedMutation):
    """Eq. 6 plus a random direction, with a stride that grows on success and shrinks on failure.

    Eq. 6 alone never moves the best glowworm.
    """

    def __init__(self, global_step: float, own_step: float, unit: Array, strides: Array) -> None:
        super().__init__(global_step, own_step, unit)
        self.strides = strides

    def __call__(self, agents: Agents, rows: Indices, rng: np.random.Generator) -> Array:
        moves = toward_bests(agents, rows, self.global_step, self.own_step, self.unit)
        moves += random_directions(rng, *moves.shape)
        return agents.x[rows] + self.strides[rows, None] * moves * self.unit

    def learn(self, agents: Agents, flight: Flight, rows: Indices, values: Array) -> None:
        """Call before the agents move. A follower takes its target's stride, to lead with."""
        # The stride holds steady when one try in four succeeds.
        factors = np.where(values <= agents.values[rows], 1.5, 1.5 ** (-1 / 3))
        own = np.minimum(self.strides[rows] * factors, LONGEST_STEP)
        self.strides[rows] = np.where(flight.leads[rows], own, self.strides[flight.targets[rows]])
