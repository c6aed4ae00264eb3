"""The peaks among some settings, with what the table says of each."""

import copy
from typing import Any

import numpy as np

from optuna_glowworm.model.curves import HUGE
from optuna_glowworm.model.front import non_dominated
from optuna_glowworm.model.selection import Basins, Selection
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.result import Peak


class Listing:
    """Up to `count` peaks among a study's `rows`, which have these values. Lower is better.

    Attributes:
        places: The peaks' positions among the rows, best first.
        default: The best default's position, or None.
    """

    def __init__(
        self,
        fitted: FittedStudy,
        rows: np.ndarray,
        values: np.ndarray,
        count: int,
        tolerance: float = np.inf,
    ) -> None:
        self.fitted, self.rows, self.values, seen = fitted, rows, values, fitted.seen
        self._spacing = Spacing(fitted.history.space, fitted.radius, fitted.idle)
        self._order = np.lexsort(values.T[::-1])
        defaults = [place for place in self._order.tolist() if rows[place] in fitted.defaults]
        self.default = defaults[0] if defaults else None
        scored = seen.points[rows], values.clip(-HUGE, HUGE), fitted.reference
        self.selection = Selection(self._spacing, *scored, int(seen.valued.sum()), defaults)
        self._basins = None if self.selection.has_costs else self._find_basins(count)
        self._chosen = self.selection.choose(count, tolerance=tolerance, basins=self._basins)
        self.places = sorted(self._chosen, key=lambda place: values[place].tolist())

    def _find_basins(self, count: int) -> Basins:
        """On each of the model's summits, the best of the rows that stand there."""
        smoothed, points, rows = self.fitted.smoothed(0), self.fitted.seen.points, self.rows
        tops = [self._order[0]]
        for summit in smoothed.summits(2 * count).tolist():
            near = self._order[self._spacing.near(points[[summit]], points[rows[self._order]])[0]]
            on_it = (
                p for p in near if rows[p] == summit or not smoothed.valley_between(rows[p], summit)
            )
            if (top := next(on_it, None)) is not None:
                tops.append(top)
        return Basins(np.array(tops), lambda a, b: smoothed.valley_between(rows[a], rows[b]))

    def peak(self, place: int, **fields: Any) -> Peak:
        """With a copy of the trial, so that nothing done to the peak can reach the study."""
        trial = copy.deepcopy(self.fitted.trials[self.rows[place]])
        values = (self.fitted.history.signs * self.values[place]).tolist()
        tops_basin = self._basins is not None and place in self._basins.summits
        on_front = bool(non_dominated(self.values, ties=True)[place])
        return Peak(
            dict(trial.params),
            values[0],
            on_front if len(values) > 1 else tops_basin,
            trial,
            values=values,
            is_copy=not tops_basin and self.selection.is_copy(place, self._chosen),
            is_weak=bool(self.selection.weak[place]),
            is_default=self.rows[place] in self.fitted.defaults,
            **fields,
        )
