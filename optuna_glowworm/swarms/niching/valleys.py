"""The test of whether two points lie in one basin."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from optuna_glowworm.swarms.geometry import Indices
from optuna_glowworm.swarms.niching.ledger import Ledger, Stage
from optuna_glowworm.swarms.options import Array

# Uneven shares of the way, so that the probes cannot all land on the optima of a regular grid.
PROBES = (0.472, 0.236, 0.764)


def separated(
    ledger: Ledger, start: Array, end: Array, ceiling: Array, shares: tuple[float, ...] = PROBES
) -> Stage[np.ndarray]:
    """For each pair of points, whether a probe between them is worse than its `ceiling`."""
    apart = np.zeros(len(start), dtype=bool)
    ceiling = ceiling + ledger.margin(ceiling, 1e-12)
    for share in shares:
        rows = np.flatnonzero(~apart)
        if len(rows):
            values = yield start[rows] + share * (end[rows] - start[rows])
            apart[rows] = values > ceiling[rows]
    return apart


def nearest_better(x: Array, rows: Indices, count: int) -> tuple[Array, Indices]:
    """The distances from `rows` to their nearest earlier rows of x, and those rows.

    With x sorted best first these are better points. Where there are too few, the distance is
    infinite.
    """
    squares = cdist(x[rows], x, "sqeuclidean")
    squares[rows[:, None] <= np.arange(len(x))] = np.inf
    distances, rivals = np.empty((len(rows), count)), np.empty((len(rows), count), dtype=np.intp)
    each = np.arange(len(rows))
    for rank in range(count):
        rivals[:, rank] = squares.argmin(axis=1)
        distances[:, rank] = np.sqrt(squares[each, rivals[:, rank]])
        squares[each, rivals[:, rank]] = np.inf
    return distances, rivals
