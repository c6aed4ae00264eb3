"""The optima that a swarm has found, one entry each."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from optuna_glowworm.swarms.geometry import best_apart, lengths
from optuna_glowworm.swarms.options import Array

CAPACITY = 1_000
RIVALS = 2
# Irrational shares, so that the probes cannot all land on the optima of a regular grid.
PROBE_SHARES = np.array([0.236, 0.528, 0.854])
PROBES_PER_PEAK = RIVALS * len(PROBE_SHARES)


class PeakBook:
    """Candidate optima, best first, no two within `gap` (a share of the box) of each other.

    A survey evaluates points between each new entry and its nearest better ones. An entry
    with no worse point on the way to one of them lies on that one's slope, and is dropped.
    """

    def __init__(self, width: Array, gap: float) -> None:
        self.width, self.gap = width, gap
        self.x, self.values = np.empty((0, len(width))), np.empty(0)
        self.surveyed = np.empty(0, dtype=bool)
        self._pairs = np.empty((0, 2), dtype=np.intp)

    def add(self, x: Array, values: Array) -> None:
        finite = np.isfinite(values)
        self.x = np.concatenate([self.x, x[finite]])
        self.values = np.concatenate([self.values, values[finite]])
        self.surveyed = np.concatenate([self.surveyed, np.zeros(finite.sum(), dtype=bool)])
        self._keep(best_apart(self.x / self.width, self.values, self.gap, CAPACITY))

    def add_record(self, x: Array, values: Array) -> None:
        """Add those points that beat every entry, whether or not they are at an optimum."""
        better = values < self.values.min(initial=np.inf)
        self.add(x[better], values[better])

    def improve(self, x: Array, value: float) -> None:
        """Let a new best point stand for the entry nearest to it."""
        if len(self.values) and value < self.values[0]:
            beaten = lengths((self.x - x) / self.width).argmin()
            self._keep(np.arange(len(self.values)) != beaten)
            self.add(x[None], np.array([value]))

    def probes(self, limit: int) -> Array:
        """Begin a survey: return up to `limit` points, for the best entries first."""
        points = self.x / self.width
        distances = cdist(points, points)
        pairs = []
        for entry in range(1, len(points)):
            for rival in np.argsort(distances[entry, :entry], kind="stable")[:RIVALS]:
                if not (self.surveyed[entry] and self.surveyed[rival]):
                    pairs.append((entry, rival))
        self._pairs = np.array(pairs[: limit // len(PROBE_SHARES)], dtype=np.intp).reshape(-1, 2)
        start, end = self.x[self._pairs.T][:, :, None]
        return (start + PROBE_SHARES[:, None] * (end - start)).reshape(-1, len(self.width))

    def judge(self, values: Array) -> None:
        """End the survey, given the values of its probes."""
        entries = self._pairs[:, 0]
        ridges = values.reshape(-1, len(PROBE_SHARES)).max(axis=1)
        self.surveyed[0] = self.surveyed[entries] = True
        keep = np.ones(len(self.values), dtype=bool)
        keep[entries[ridges <= self.values[entries]]] = False
        self._keep(keep)

    def _keep(self, rows: np.ndarray) -> None:
        self.x, self.values, self.surveyed = self.x[rows], self.values[rows], self.surveyed[rows]
