"""The peaks among some settings, with what the table says of each."""

import math
from typing import NamedTuple

import numpy as np

from optuna_glowworm.model.curves import HUGE
from optuna_glowworm.model.selection import Basins
from optuna_glowworm.peaks.fitted import FittedStudy


class Listed(NamedTuple):
    """`place` is the peak's position among the rows, and `marks` are fields of `Peak`."""

    place: int
    marks: dict[str, bool]


def _is_beaten(values: np.ndarray, own: np.ndarray) -> bool:
    """Whether another row is as good in every objective, and better in one."""
    return bool(((values <= own).all(axis=1) & (values < own).any(axis=1)).any())


def _basins(fitted: FittedStudy, rows: np.ndarray, losses: np.ndarray, count: int) -> Basins:
    """On each of the terrain's summits, the best of the rows that stand there."""
    terrain, points = fitted.terrain(0), fitted.seen.points
    order = np.argsort(losses, kind="stable")
    tops = [order[0]]
    for summit in terrain.summits(2 * count).tolist():
        near = order[fitted.spacing.near(points[[summit]], points[rows[order]])[0]]
        on_it = (
            p for p in near if rows[p] == summit or not terrain.valley_between(rows[p], summit)
        )
        if (top := next(on_it, None)) is not None:
            tops.append(top)
    return Basins(np.array(tops), lambda a, b: terrain.valley_between(rows[a], rows[b]))


def listing(
    fitted: FittedStudy,
    rows: np.ndarray,
    values: np.ndarray,
    count: int,
    tolerance: float = math.inf,
) -> list[Listed]:
    """The peaks among the fitted's `rows`, which have these values. Best first."""
    selection = fitted.selection(rows, values.clip(-HUGE, HUGE))
    basins = None if selection.has_costs else _basins(fitted, rows, values[:, 0], count)
    chosen = selection.choose(count, tolerance=tolerance, basins=basins)
    listed = []
    for place in sorted(chosen, key=lambda place: (*values[place], chosen.index(place))):
        tops_basin = basins is not None and place in basins.summits
        several = values.shape[1] > 1
        marks = {
            "is_summit": not _is_beaten(values, values[place]) if several else tops_basin,
            "is_copy": not tops_basin and selection.is_copy(place, chosen),
            "is_weak": bool(selection.weak[place]) and place != chosen[0] and basins is not None,
        }
        listed.append(Listed(place, marks))
    return listed
