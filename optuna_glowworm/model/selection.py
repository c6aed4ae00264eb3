"""The one choice of peaks: the settings that are searched for and listed."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from optuna_glowworm.model.front import non_dominated
from optuna_glowworm.model.pareto_subset import along_front
from optuna_glowworm.model.reference import typical
from optuna_glowworm.model.scales import cost_scale
from optuna_glowworm.model.spacing import Spacing

# Strong settings end, and poor ones begin, at these shares of the way from best to typical.
_STRONG, _POOR = 0.25, 0.9
# Of fewer settings, none is typical.
_FEWEST = 5


class Basins(NamedTuple):
    """The rows that top a basin of their own, and whether a valley lies between two rows."""

    summits: np.ndarray
    valley_between: Callable[[int, int], bool]


class Selection:
    """Chooses among results. One objective is the case of several with no cost that varies.

    Args:
        spacing: Says which settings differ.
        points: The settings.
        values: Their loss and then each cost.
        reference: The reference sample, with the same columns.
        n_tried: How many settings that stands on.
        defaults: The rows of the user's defaults.

    Attributes:
        has_costs: Whether any cost varies.
        threshold: The worst loss that is both near the best and no worse than a default's.
        weak: Which rows are far from the best, or worse than a default, and no cheaper than it.
    """

    def __init__(
        self,
        spacing: Spacing,
        points: np.ndarray,
        values: np.ndarray,
        reference: np.ndarray,
        n_tried: int,
        defaults: Sequence[int] = (),
    ) -> None:
        self._spacing, self._points, self._losses = spacing, points, values[:, 0]
        varies = np.append(True, np.ptp(values[:, 1:], axis=0) > 0)
        self._values, self._reference = values[:, varies], reference[:, varies]
        self.has_costs = bool(varies[1:].any())
        first = np.lexsort(values.T[::-1])[0]
        best = self._losses[first]
        gap = max(typical(reference[:, 0]) - best, 0) if n_tried >= _FEWEST else math.inf
        self._poor = self._losses > best + _POOR * gap
        bars = np.vstack([[best + _STRONG * gap, *values[first, 1:]], values[list(defaults)]])
        self.threshold = float(bars[:, 0].min())
        no_cheaper = (values[:, None, 1:] >= bars[:, 1:]).all(axis=2)
        self.weak = np.asarray((no_cheaper & (values[:, :1] > bars[:, 0])).any(axis=1))

    def choose(
        self,
        count: int,
        *,
        tolerance: float = math.inf,
        basins: Basins | None = None,
        copies: bool = True,
    ) -> list[int]:
        """Up to `count` rows, in the order in which they get their places.

        Places go to members of the front, which without costs is the best row alone. Then they go
        to strong summits, and to other settings that differ from all those chosen. Without costs,
        `copies` and then poor settings get the places that are left.
        """
        limit = self._losses.min() + tolerance
        chosen, order = self._front_first(count, limit, copies)
        order = order[self._losses[order] <= limit]
        for poor in (False,) if self.has_costs else (False, True):
            rows = order[self._poor[order] == poor]
            if basins:
                self._add_summits(chosen, rows, count, basins)
            for as_copies in (False, True) if copies and not self.has_costs else (False,):
                taken = self._points[chosen]
                left = count - len(chosen)
                new = self._spacing.spread(self._points[rows], left, taken, not as_copies)
                chosen += rows[new].tolist()
        return chosen

    def is_copy(self, row: int, chosen: list[int]) -> bool:
        """Whether only idle parameters set a chosen row apart from one chosen before it."""
        before, point = self._points[chosen[: chosen.index(row)]], self._points[[row]]
        near = self._spacing.near(point, before) & ~self._spacing.near(point, before, copies=False)
        return bool(near.any()) and not self.has_costs

    def _front_first(self, count: int, limit: float, copies: bool) -> tuple[list[int], np.ndarray]:
        """The chosen members of the front, and other rows by how little they lack of one.

        With `copies` those include the members that were passed over for their like values.
        """
        if not self.has_costs:
            order = np.argsort(self._losses, kind="stable")
            return [int(order[0])], order[1:]
        pairs = zip(self._values.T, self._reference.T, strict=True)
        scaled = np.column_stack([cost_scale(*pair) for pair in pairs])
        front = along_front(self._losses, scaled[:, 1:], self._reference[:, 0], count, limit)
        rest = np.setdiff1d(np.flatnonzero(copies | ~non_dominated(self._values)), front)
        lack = np.maximum(scaled[rest, None] - scaled[front], 0).sum(axis=2).min(axis=1)
        return front, rest[np.lexsort([*self._values[rest].T[::-1], lack])]

    def _add_summits(self, chosen: list[int], rows: np.ndarray, count: int, basins: Basins) -> None:
        """Those that are strong, or beat a setting that would otherwise get a place.

        A summit may be near a chosen row, if a valley lies between them.
        """
        others = self._spacing.spread(self._points[rows], count - len(chosen), self._points[chosen])
        limit = self._losses[rows[others]].max(initial=self.threshold)
        if len(chosen) + len(others) < count:
            limit = math.inf
        for row in rows[np.isin(rows, basins.summits) & (self._losses[rows] <= limit)].tolist():
            near = self._spacing.near(self._points[[row]], self._points[chosen])[0]
            rivals = np.array(chosen)[near].tolist()
            if len(chosen) < count and all(basins.valley_between(row, r) for r in rivals):
                chosen.append(row)
