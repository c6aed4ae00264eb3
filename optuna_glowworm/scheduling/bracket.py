"""One bracket of successive halving (Li et al. 2020, arXiv:1810.05934), as plain arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.pruning.ranking import standings

# Runs pause at these percentages of their steps.
_PAUSES = np.array([2, 6, 17, 45, 100])
# A niche holds this many runs on the way, since early ranks are unsure, and one at the end.
_PLACES_IN_A_NICHE = 2


def rungs_for(steps: int) -> np.ndarray:
    """The steps at which runs pause, and the last step."""
    return np.unique(-(-_PAUSES * steps // 100))


class Queue(NamedTuple):
    """Paused runs, best first. Those that are `spare` are infeasible or add little to the rest."""

    runs: np.ndarray
    spare: np.ndarray


@dataclass(frozen=True)
class Bracket:
    """The runs so far, with a row for each. Lower values are better.

    Attributes:
        rungs: From `rungs_for`.
        spacing: Says which settings share a niche.
        points: The settings.
        step: How far each run has been trained.
        values: By run and rung, the loss and then each cost. NaN where the run did not pause.
        violation: How far each run broke the constraints when it last paused, or 0.
        paused: Which runs can go on: they have a checkpoint, and no worker is training them.
        failed: Which runs have been given up.
        required: Which runs must be trained to the end.
    """

    rungs: np.ndarray
    spacing: Spacing
    points: np.ndarray
    step: np.ndarray
    values: np.ndarray
    violation: np.ndarray
    paused: np.ndarray
    failed: np.ndarray
    required: np.ndarray

    @property
    def rung(self) -> np.ndarray:
        """The highest rung that each run has reached, or -1."""
        return np.searchsorted(self.rungs, self.step, side="right") - 1

    def queue(self, rung: int, eligible: np.ndarray, n_bands: int) -> Queue:
        """The `eligible` runs that wait on a rung, ranked among all that have passed it.

        Each cost is first rounded up to one of `n_bands` ceilings. So the best run under each
        ceiling comes first, and the runs that go on span the front.
        """
        rows = np.flatnonzero(~np.isnan(self.values[:, rung, 0]) & ~self.failed)
        judged = np.flatnonzero((eligible & self.paused & (self.rung == rung))[rows])
        if not len(judged):
            return Queue(judged, judged > 0)
        values, violation = self.values[rows, rung], self.violation[rows]
        values[:, 1:] = self._bands(values[:, 1:], n_bands)
        # An infeasible run holds no place against a feasible one.
        values[:, 0] = np.where(violation > 0, np.inf, values[:, 0])
        standing = standings(self.spacing, self.points[rows], values, judged)

        places = 1 if rung == len(self.rungs) - 2 else _PLACES_IN_A_NICHE
        crowded = (standing.neighbours.sum(axis=1) >= places) | self._repeats(rows, rung)[judged]
        # A crowded run falls back by half the field, so it still comes before the poorest ones.
        place = standing.ahead.sum(axis=1) + crowded * standing.rivals.sum(axis=1) / 2
        runs = rows[judged]
        order = np.lexsort([self.values[runs, rung, 0], place, violation[judged]])
        return Queue(runs[order], (crowded | (violation[judged] > 0))[order])

    def _bands(self, costs: np.ndarray, count: int) -> np.ndarray:
        """How many ceilings each cost is over. They divide all the runs into equal groups."""
        known = np.fmax.reduce(self.values[:, :, 1:], axis=1)
        known = known[~np.isnan(known).any(axis=1)]
        ceilings = np.quantile(known, np.arange(1, count) / count, axis=0, method="lower")
        return np.asarray((costs[:, None] > ceilings).sum(axis=1))

    def _repeats(self, rows: np.ndarray, rung: int) -> np.ndarray:
        """Which runs have had an earlier run's very values, at two rungs or more.

        Their settings differ only in ways that have no effect, so they would end alike too.
        """
        curves, repeats = self.values[rows, : rung + 1], np.zeros(len(rows), dtype=bool)
        first_seen: dict[bytes, int] = {}
        for row in np.flatnonzero(np.isfinite(curves[:, :, 0]).sum(axis=1) > 1):
            repeats[row] = first_seen.setdefault(curves[row].tobytes(), row) != row
        return repeats
