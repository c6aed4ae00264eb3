"""One objective's posterior over a finished study, for the table of peaks."""

from functools import partial
from itertools import islice

import numpy as np

from optuna_glowworm.model.basins import HillValley
from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.process import Process
from optuna_glowworm.model.scales import as_targets
from optuna_glowworm.model.surrogates import Surrogates

# The table is made once, so it can afford more settings and a stricter test than the sampler.
_MODELLED, _BETTER_NEIGHBOURS, _CONFIDENCE = 400, 5, 1.5
# A lower knee than the sampler's, so that shallow valleys between strong peaks show.
_TARGETS = partial(as_targets, knee=0.2)


class SmoothedObjective:
    """The objective with its noise smoothed away, and its summits.

    Attributes:
        idle: The axes on which the trials show no effect.
        reference: The rows of the reference sample.
    """

    def __init__(self, cube: Cube, seen: Observations, radius: float, objective: int) -> None:
        self._points, self._losses = seen.points, seen.values[:, objective]
        model = Surrogates(cube, seen, radius, _MODELLED).of(objective, _TARGETS)
        rows, self._targets = model.rows(self._losses), model.targets(self._losses)
        (kernel, self.idle), self.reference = model.relevance, model.reference
        process = Process(kernel, self._points[rows], self._targets[rows])
        self._test = HillValley(cube, process, _CONFIDENCE)
        # Stopped and infeasible settings shape the model, but only results top a basin.
        self._rows = rows[seen.results[rows]][:_MODELLED]
        self._ranked_by = self._losses

    def smooth(self) -> np.ndarray:
        """Each point's loss less its likely noise. From now on these decide what tops a basin."""
        known = ~np.isnan(self._losses)
        scale = np.sort(self._targets[known]), np.sort(self._losses[known])
        self._ranked_by = np.interp(self._test.bound(self._points, 0), *scale)
        return self._ranked_by

    def valley_between(self, a: int, b: int) -> bool:
        """Whether the way between two of the points is surely worse than both."""
        return self._test.valley_between(self._points[a], self._points[b])

    def summits(self, limit: int) -> np.ndarray:
        """The rows of up to `limit` summits, best first. Each branch of the space has one."""
        rows = self._rows[np.lexsort([self._losses[self._rows], self._ranked_by[self._rows]])]
        if len(rows) < 2:
            return rows
        better, parted = self._test.links(self._points[rows], _BETTER_NEIGHBOURS)
        apart = parted.all(axis=1)
        tops = (
            row
            for row, others in zip(rows[apart], rows[better[apart]], strict=True)
            if all(other == row or self.valley_between(row, other) for other in others)
        )
        return np.array(list(islice(tops, limit)), dtype=int)
