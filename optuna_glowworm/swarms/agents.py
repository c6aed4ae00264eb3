"""The state of a population."""

from __future__ import annotations

import numpy as np

from optuna_glowworm.swarms.geometry import Indices, lengths
from optuna_glowworm.swarms.options import Array

LONGEST_STEP = 0.5


class Agents:
    """Each agent's position and value, the best that it has seen, and its shortest step.

    The shortest step is what keeps a default form moving on integers and plateaus: it grows
    while an agent's moves make no difference, and falls away when they do.
    """

    def __init__(self, x: Array, values: Array, low: Array, width: Array) -> None:
        self.x, self.values, self.low, self.width = x, values, low, width
        self.best_x, self.best_values = x.copy(), values.copy()
        self.shortest_step = np.zeros(len(x))
        self._idle = 0

    @property
    def shares(self) -> Array:
        """Their positions in the unit cube."""
        return (self.x - self.low) / self.width

    @property
    def champion(self) -> Array:
        """The best point that any of them has seen."""
        return self.best_x[self.best_values.argmin()]

    @property
    def stalled(self) -> bool:
        """Whether it is many iterations since any of them improved on its own best."""
        return self._idle > 10 + self.x.shape[1] // 2

    def move(self, rows: Indices, x: Array, values: Array) -> None:
        self.x[rows], self.values[rows] = x, values
        np.copyto(self.best_x, self.x, where=(self.values <= self.best_values)[:, None])
        np.minimum(self.best_values, self.values, out=self.best_values)

    def move_unless_worse(self, rows: Indices, x: Array, values: Array) -> None:
        kept = values <= self.values[rows]
        self.move(rows[kept], x[kept], values[kept])

    def replace_worst(self, x: Array, values: Array) -> Indices:
        """Let the best newcomers displace the worst agents that they beat; return the rows."""
        best = np.argsort(values, kind="stable")
        worst = np.argsort(self.best_values, kind="stable")[::-1][: len(best)]
        wins = values[best] < self.best_values[worst]
        rows, best = worst[wins], best[wins]
        self.shortest_step[rows] = 0
        self.move(rows, x[best], values[best])
        return rows

    def note_progress(self, rows: Indices, x: Array, values: Array, resolution: float) -> None:
        """Call once an iteration, before the move. A gain within `resolution` is no progress."""
        afar = lengths((x - self.best_x[rows]) / self.width) > resolution
        self._idle = 0 if (afar & (values < self.best_values[rows])).any() else self._idle + 1

    def note_ties(self, rows: Indices, tied: np.ndarray, steps: Array) -> None:
        shortest = self.shortest_step[rows]
        longer = np.minimum(2 * np.maximum(shortest, steps), LONGEST_STEP)
        self.shortest_step[rows] = np.where(tied, longer, shortest / 2)
