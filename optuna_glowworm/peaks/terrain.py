"""Which points top a basin of their own, judged by a model that knows noise from valleys."""

from functools import partial
from itertools import islice

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.process import Process, distances
from optuna_glowworm.model.scales import as_targets
from optuna_glowworm.model.surrogate import Surrogate

_MODELLED = 400
# A lower knee than the sampler's, so that shallow valleys between strong peaks show.
_TARGETS = partial(as_targets, knee=0.2)
_BETTER_NEIGHBOURS = 5
_STOPS = np.array([0.15, 0.35, 0.5, 0.65, 0.85])
# A valley must hold when it is raised, and its peak lowered, by this many standard deviations.
_CONFIDENCE = 1.5
# Shallower dips, in standard deviations of the targets, are the model's own ripples.
_LEAST_DEPTH = 0.02


class Terrain:
    """A smoothed landscape over the points. Lower is better, so a valley is a rise in loss.

    Attributes:
        idle: The axes on which the trials show that it is level.
        reference: The rows of the reference sample.
    """

    def __init__(self, cube: Cube, seen: Observations, radius: float, objective: int) -> None:
        self._cube, self._points, self._losses = cube, seen.points, seen.values[:, objective]
        model = Surrogate(cube, self._points, self._losses, _TARGETS, radius, size=_MODELLED)
        rows, self._targets = model.rows(self._losses), model.targets(self._losses)
        self.idle, self.reference = model.relevance.idle, model.reference
        self._process = Process(model.relevance.kernel, self._points[rows], self._targets[rows])
        # Stopped and infeasible settings shape the ground, but only results top a basin.
        self._rows = rows[seen.results[rows]][:_MODELLED]
        self._rank_by(self._losses)

    def _rank_by(self, losses: np.ndarray) -> None:
        self._rows = self._rows[np.argsort(losses[self._rows], kind="stable")]
        self._nodes = self._points[self._rows]

    def smooth(self) -> np.ndarray:
        """Each point's loss less its likely noise. From now on these decide what tops a basin."""
        known = ~np.isnan(self._losses)
        scale = np.sort(self._targets[known]), np.sort(self._losses[known])
        smoothed = np.asarray(np.interp(self._bound(self._points, 0), *scale))
        self._rank_by(smoothed)
        return smoothed

    def _bound(self, points: np.ndarray, side: int) -> np.ndarray:
        """The model's mean (`side` 0), or the highest (1) or lowest (-1) plausible level."""
        bounds = []
        for start in range(0, len(points), 1000):
            mean, sd = self._process.predict(points[start : start + 1000])
            bounds.append(mean + side * _CONFIDENCE * sd)
        return np.concatenate(bounds)

    def _between(self, a: np.ndarray, b: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Points on the way from `a` to `b`. Categories have no between, and switch half-way."""
        switched = np.where(share < 0.5, a, b)
        return np.where(self._cube.categorical, switched, self._cube.snap(a + share * (b - a)))

    def _walk(self, start: np.ndarray, end: np.ndarray, ceiling: float) -> bool:
        """Whether `end` can be reached below `ceiling`, switching categories in the best order."""
        here, shares = start, [*_STOPS, 1.0]
        unordered = self._cube.categorical
        while True:
            switches = np.flatnonzero(unordered & (here != end) & ~np.isnan(end))
            if not len(switches) and not shares:
                return True
            steps = np.tile(here, (len(switches) + bool(shares), 1))
            steps[np.arange(len(switches)), switches] = end[switches]
            if shares:
                steps[-1, ~unordered] = self._between(start, end, np.array(shares[0]))[~unordered]
            levels = self._bound(steps, -1)
            best = int(levels.argmin())
            if levels[best] > ceiling:
                return False
            here = steps[best]
            if best == len(switches):
                shares.pop(0)

    def valley_between(self, a: int, b: int) -> bool:
        """Whether the way between two of the points is surely worse than both."""
        ends = self._points[[a, b]]
        if (np.isnan(ends[0]) != np.isnan(ends[1])).any():
            return False
        return not self._walk(ends[0], ends[1], self._bound(ends, 1).max() + _LEAST_DEPTH)

    def summits(self, limit: int) -> np.ndarray:
        """The rows of up to `limit` summits, best first. Each branch of the space has one."""
        if len(self._rows) < 2:
            return self._rows
        branch = np.unique(np.isnan(self._nodes), axis=0, return_inverse=True)[1]
        vectors = self._process.kernel.embed(self._nodes)
        gaps = np.where(branch[:, None] == branch, distances(vectors, vectors), np.inf)
        gaps[np.triu_indices(len(gaps))] = np.inf
        # A summit has a valley on the way to each of its nearest better neighbours.
        better = np.argsort(gaps, axis=1, kind="stable")[:, :_BETTER_NEIGHBOURS]
        counts = np.isfinite(np.take_along_axis(gaps, better, axis=1))
        stops = self._between(
            self._nodes[:, None, None], self._nodes[better, None], _STOPS[:, None]
        )
        worst = self._bound(stops.reshape(-1, self._cube.dim), -1).reshape(stops.shape[:3])
        parted = worst.max(axis=2) > self._bound(self._nodes, 1)[:, None] + _LEAST_DEPTH
        tops = (
            self._rows[node]
            for node in np.flatnonzero((parted | ~counts).all(axis=1))
            if all(
                self.valley_between(self._rows[node], r)
                for r in self._rows[better[node, counts[node]]]
            )
        )
        return np.array(list(islice(tops, limit)), dtype=int)
