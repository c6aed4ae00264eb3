"""An evolution strategy from many starts at once: the way down a rugged, kinked or noisy basin."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from optuna_glowworm.swarms.geometry import lengths
from optuna_glowworm.swarms.niching.gaussians import Gaussians
from optuna_glowworm.swarms.niching.ledger import Ledger, Stage
from optuna_glowworm.swarms.options import Array

# A run ends when its values differ by less than this share of its lag behind the best point.
HOPELESS = 0.02
# A run that has located its optimum goes on for more digits up to this share of the budget.
FAIR_SHARE, BEST_SHARE = 0.08, 0.2


def evolve(
    ledger: Ledger,
    x: Array,
    values: Array,
    sigma: Array,
    offspring: int,
    known: Array,
    rng: np.random.Generator,
) -> Stage[tuple[Array, Array, np.ndarray]]:
    """Return each run's best point, its value, and whether the run converged.

    A run is given up when it closes in on one of the `known` peaks.
    """
    x, values = x.copy(), values.copy()
    count, dim = x.shape
    gaussians = Gaussians(x, sigma, offspring)
    converged = np.zeros(count, dtype=bool)
    spread, idle, lowest = np.zeros(count), np.zeros(count), np.full(count, np.inf)
    patience = 20 + 30 * dim / offspring
    rows, spent = np.arange(count), 0
    while len(rows) and ledger.left > 0:
        points = gaussians.sample(rng)
        found = (yield points.reshape(-1, dim)).reshape(len(rows), offspring)
        ranking = found.argsort(axis=1, kind="stable")
        gaussians.learn(ranking)
        each = np.arange(len(rows))
        top, top_values = points[each, ranking[:, 0]], found[each, ranking[:, 0]]
        middle = found[each, ranking[:, offspring // 2]]
        better = top_values < values[rows]
        x[rows[better]], values[rows[better]] = top[better], top_values[better]
        lost = np.isinf(top_values)
        gaussians.mean[lost] = x[rows[lost]]
        gaussians.sigma[lost] /= 2

        idle[rows] = np.where(middle < lowest[rows], 0, idle[rows] + 1)
        lowest[rows] = np.minimum(lowest[rows], middle)
        failing = np.isinf(middle)
        spread[rows] = np.maximum(np.where(failing, 0, middle - top_values), spread[rows] / 2)
        behind = values[rows] - ledger.best_value
        rounding = ledger.rounding * np.abs(values[rows]) + 1e-12 * ledger.scale * (behind > 0)
        radius = lengths(points[:, 0] - points[:, 1]) + lengths(points[:, 2] - points[:, 3])
        spent += offspring
        closing_in = gaussians.sigma < sigma[rows]
        done = (spread[rows] <= HOPELESS * behind * closing_in + rounding) & ~failing
        done |= idle[rows] > patience
        hurried = spent > np.where(behind > 0, FAIR_SHARE, BEST_SHARE) * ledger.budget
        done |= radius < np.where(hurried, ledger.gap, 1e-15)
        converged[rows[done]] = True
        if len(known):
            narrow = (radius < 20 * ledger.gap) & (behind > 0)
            done |= narrow & (cdist(top, known).min(axis=1) < radius / 2)
        if done.any():
            gaussians.keep(~done)
            rows = rows[~done]
    return x, values, converged
