"""The state of a population."""

from __future__ import annotations

import numpy as np

from optuna_glowworm.swarms.geometry import Indices
from optuna_glowworm.swarms.options import Array

LONGEST_STEP = 0.5


class Agents:
    """Each agent's position and value, the best that it has seen, and its shortest step.

    The shortest step is what keeps a default form moving on integers and plateaus: it grows
    while an agent's moves make no difference, and falls away when they do.
    """

    def __init__(self, x: Array, values: Array) -> None:
        self.x, self.values = x, values
        self.best_x, self.best_values = x.copy(), values.copy()
        self.shortest_step = np.zeros(len(x))

    @property
    def champion(self) -> Array:
        """The best point that any of them has seen."""
        return self.best_x[self.best_values.argmin()]

    def move(self, rows: Indices, x: Array, values: Array) -> None:
        self.x[rows], self.values[rows] = x, values
        better = values <= self.best_values[rows]
        improved = rows[better]
        self.best_x[improved], self.best_values[improved] = x[better], values[better]

    def move_unless_worse(self, rows: Indices, x: Array, values: Array) -> None:
        kept = values <= self.values[rows]
        self.move(rows[kept], x[kept], values[kept])

    def replace(self, rows: Indices, x: Array, values: Array) -> None:
        self.best_values[rows], self.shortest_step[rows] = np.inf, 0
        self.move(rows, x, values)

    def replace_worst(self, x: Array, values: Array) -> Indices:
        """Let the best newcomers displace the worst agents that they beat; return the rows."""
        best = np.argsort(values, kind="stable")
        worst = np.argsort(self.best_values, kind="stable")[::-1][: len(best)]
        wins = values[best] < self.best_values[worst]
        self.replace(worst[wins], x[best[wins]], values[best[wins]])
        return worst[wins]

    def note_ties(self, rows: Indices, tied: np.ndarray, steps: Array) -> None:
        shortest = self.shortest_step[rows]
        longer = np.minimum(2 * np.maximum(shortest, steps), LONGEST_STEP)
        self.shortest_step[rows] = np.where(tied, longer, shortest / 2)
