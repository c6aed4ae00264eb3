"""A loss for each trial that never changes, as a swarm that is replayed needs."""

import math
from collections import deque
from statistics import median_low

import numpy as np

from optuna_glowworm.model.curves import Curve
from optuna_glowworm.studies.history import History

_REMEMBERED = 31


class Guesses:
    """A failure's loss is inf. A stopped run's is guessed from the complete runs before it."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._losses: list[float] = []
        self._complete: deque[tuple[float, Curve | None]] = deque(maxlen=_REMEMBERED)

    def losses(self, rows: list[int]) -> np.ndarray:
        finals, curves = self._history.finals, self._history.curves
        for row in range(len(self._losses), len(curves)):
            loss, curve = float(finals[row, 0]), curves[row]
            if math.isfinite(loss):
                self._complete.append((loss, curve))
            else:
                loss = self._guess(curve) if curve else math.inf
            self._losses.append(loss)
        return np.array([self._losses[row] for row in rows])

    def _guess(self, curve: Curve) -> float:
        """Its last report less the usual gain from there, and at best a median complete run."""
        step = curve.steps[-1]
        gains = [own.at(step)[0] - loss for loss, own in self._complete if own]
        floor = median_low([loss for loss, _ in self._complete] or [-math.inf])
        return float(max(curve.values[-1, 0] - median_low(gains or [0.0]), floor))
