"""The glowworms' neighbourhoods: whom each one follows, and which basin it is in."""

import numpy as np

from optuna_glowworm.guide.knobs import K
from optuna_glowworm.guide.process import Process

_STOPS = np.array([0.25, 0.5, 0.75])[:, None, None]


def nearest_brighter(gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For glowworms ordered best first: each one's nearest brighter neighbour, and how far it is."""
    ahead = np.where(np.tri(len(gaps), k=-1, dtype=bool), gaps, np.inf)
    brighter = ahead.argmin(axis=1)
    return brighter, ahead[np.arange(len(gaps)), brighter]


def basin_tops(
    process: Process,
    points: np.ndarray,
    levels: np.ndarray,
    brighter: np.ndarray,
    reach: np.ndarray,
) -> np.ndarray:
    """The top of each glowworm's basin.

    A glowworm tops a basin if the model worsens on the way to its nearest brighter neighbour.
    Only the longest of those ways are tested, since valleys lie on them.
    """
    tested = np.argsort(-reach[: max(len(points) * K.topshare // 100, 1)], kind="stable")[1 : K.edges + 1]
    top = brighter.copy()
    if len(tested):
        start, end = process.vectors(points[tested]), process.vectors(points[brighter[tested]])
        stops = (start + _STOPS * (end - start)).reshape(-1, start.shape[1])
        worst = process.mean_at(stops).reshape(len(_STOPS), -1).max(axis=0)
        tops = tested[worst > levels[tested] + K.dip]
        top[tops] = tops
    while ((higher := top[top]) != top).any():
        top = higher
    return top
