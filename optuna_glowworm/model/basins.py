"""Which points top a basin of their own, judged by a model that knows noise from valleys."""

from dataclasses import dataclass

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Process, distances

_STOPS = np.array([0.15, 0.35, 0.5, 0.65, 0.85])
# Shallower dips, in standard deviations of the targets, are the model's own ripples.
_LEAST_DEPTH = 0.02


@dataclass(frozen=True)
class HillValley:
    """The hill-valley test (Ursem 1999) on a posterior. Lower is better, so a valley is a rise.

    Attributes:
        confidence: A valley must hold with this many standard deviations counted against it, both
            in the valley and on the hill.
    """

    cube: Cube
    process: Process
    confidence: float

    def bound(self, points: np.ndarray, side: int) -> np.ndarray:
        """The model's mean (`side` 0), or the highest (1) or lowest (-1) plausible target."""
        if not side * self.confidence:
            return self.process.mean(points)
        parts = map(self.process.predict, np.array_split(points, len(points) // 1000 + 1))
        return np.concatenate([mean + side * self.confidence * sd for mean, sd in parts])

    def _between(self, a: np.ndarray, b: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Points on the way from `a` to `b`. Categories have no between, and switch half-way."""
        switched = np.where(share < 0.5, a, b)
        return np.where(self.cube.categorical, switched, self.cube.snap(a + share * (b - a)))

    def valley_between(self, start: np.ndarray, end: np.ndarray) -> bool:
        """Whether the way is surely worse than both ends. Categories switch in the best order."""
        if (np.isnan(start) != np.isnan(end)).any():
            return False
        ceiling = self.bound(np.array([start, end]), 1).max() + _LEAST_DEPTH
        here, shares, unordered = start, [*_STOPS, 1.0], self.cube.categorical
        while True:
            switches = np.flatnonzero(unordered & (here != end) & ~np.isnan(end))
            if not len(switches) and not shares:
                return False
            steps = np.tile(here, (len(switches) + bool(shares), 1))
            steps[np.arange(len(switches)), switches] = end[switches]
            if shares:
                steps[-1, ~unordered] = self._between(start, end, np.array(shares[0]))[~unordered]
            lowest = self.bound(steps, -1)
            best = int(lowest.argmin())
            if lowest[best] > ceiling:
                return True
            here = steps[best]
            if best == len(switches):
                shares.pop(0)

    def links(self, points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Each point's `count` nearest better ones, and which lie across a valley from it.

        `points` are in order, best first. One with too few better ones in its branch of the space
        gets itself instead, and counts as parted.
        """
        vectors, absent = self.process.kernel.embed(points), np.isnan(points)
        gaps = np.where(np.tri(len(points), k=-1, dtype=bool), distances(vectors, vectors), np.inf)
        for column in absent.T[absent.any(axis=0)]:
            gaps[column[:, None] != column] = np.inf
        better = np.empty((len(points), count), dtype=int)
        own = np.arange(len(points))
        for nearest in better.T:
            nearest[:] = np.where(np.isfinite(gaps).any(axis=1), gaps.argmin(axis=1), own)
            gaps[own, nearest] = np.inf
        stops = self._between(points[:, None, None], points[better, None], _STOPS[:, None])
        worst = self.bound(stops.reshape(-1, self.cube.dim), -1).reshape(stops.shape[:3])
        parted = worst.max(axis=2) > self.bound(points, 1)[:, None] + _LEAST_DEPTH
        return better, parted | (better == own[:, None])
