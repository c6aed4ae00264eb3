"""The trials that stand for a study too large to model whole."""

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.front import non_dominated
from optuna_glowworm.model.spacing import Spacing


def representatives(
    cube: Cube,
    points: np.ndarray,
    losses: np.ndarray,
    size: int,
    radius: float,
    objectives: np.ndarray | None = None,
) -> np.ndarray:
    """Up to `size` rows, in order, that keep the peaks, their slopes and the poor ground between.

    They are the best points `radius` apart, the best point of each cell of an even partition,
    and points spread over the study's course, which fall where it searched most. With several
    `objectives`, a column for each, a sample of their front is kept too.
    """
    if len(points) <= size:
        return np.arange(len(points))
    order = np.argsort(losses, kind="stable")
    ranked = points[order]
    kept = np.zeros(len(points), dtype=bool)
    kept[order[Spacing(cube, radius).spread(ranked, size // 8)]] = True
    kept[order[: size // 16]] = True
    if objectives is not None and objectives.shape[1] > 1:
        front = np.flatnonzero(non_dominated(objectives))
        front = front[np.argsort(objectives[front, 0], kind="stable")]
        kept[front[np.linspace(0, len(front) - 1, size // 4).astype(int)]] = True

    reach, cell = np.full(len(points), np.inf), np.zeros(len(points), dtype=int)
    for index in range(size // 2):
        gaps = cube.distances(ranked[None, reach.argmax()], ranked)[0]
        cell[gaps < reach] = index
        reach = np.minimum(reach, gaps)
    kept[order[np.unique(cell, return_index=True)[1]]] = True

    rest = np.flatnonzero(~kept)
    kept[rest[np.linspace(0, len(rest) - 1, size - kept.sum()).astype(int)]] = True
    return np.flatnonzero(kept)
