"""BFGS on finite differences, from many starts at once: the quick way down a smooth basin."""

from __future__ import annotations

import numpy as np

from optuna_glowworm.swarms.geometry import lengths
from optuna_glowworm.swarms.niching.ledger import DOUBLE, LARGEST_BATCH, Ledger, Stage
from optuna_glowworm.swarms.options import Array

SHORTEST_STEP = 1e-9
BACKTRACKS = 6


def descend(
    ledger: Ledger, x: Array, values: Array, reach: Array, *, central: bool = False
) -> Stage[tuple[Array, Array, np.ndarray]]:
    """Return where each start ends, its value, and whether the slope vanishes there.

    `reach` bounds the first step, so that a run stays in its basin, and grows while steps succeed.
    """
    x, values, reach = x.copy(), values.copy(), reach.copy()
    count, dim = x.shape
    central = central or ledger.rounding > DOUBLE
    # With very many axes, one number stands for the whole matrix.
    side = dim if dim**2 <= LARGEST_BATCH else 1
    inverse = np.zeros((count, side, side))
    step, slope = np.zeros((2, count, dim))
    steepest, steepness = np.zeros(count), np.full(count, np.inf)
    rows = np.arange(count)
    for _ in range(100 + 20 * dim):
        # The reserve is for the best point, which would lose its curvature if it started anew.
        left = ledger.left + ledger.reserve * (values[rows].tolist() == [ledger.best_value])
        if not len(rows) or left <= len(rows) * dim * (1 + central):
            break
        new = yield from _slopes(ledger, x[rows], values[rows], central)
        free = ~(((x[rows] <= 0) & (new > 0)) | ((x[rows] >= 1) & (new < 0)))
        size = lengths(new * free)
        # A slope of exactly zero is a plateau or rounding, and no evidence of an optimum.
        steepness[rows] = np.where(new.any(axis=1), size, steepness[rows])
        steepest[rows] = np.maximum(steepest[rows], size)
        inverse[rows] = _update(inverse[rows], step[rows], (new - slope[rows]) * free)
        slope[rows] = new
        move = -((new * free).reshape(len(rows), -1, side) @ inverse[rows]).reshape(-1, dim) * free
        blind = ~move.any(axis=1)
        move[blind] = -(new * free * (reach[rows] / size)[:, None])[blind]
        gain = -(move * new).sum(axis=1) * _unit(ledger)
        going = gain > 1e-9 * (values[rows] - ledger.best_value)
        rows, move = rows[going], move[going]
        move *= np.minimum(reach[rows] / lengths(move), 1)[:, None]
        end, values[rows] = yield from _line_search(
            ledger, x[rows], values[rows], move, slope[rows]
        )
        step[rows], x[rows] = end - x[rows], end
        reach[rows] = np.maximum(reach[rows], 2 * lengths(step[rows]))
        rows = rows[lengths(step[rows]) > SHORTEST_STEP]
    level = steepness <= 1e-3 * steepest
    # A run that was stopped must at least have slowed down.
    level[rows] &= lengths(step[rows]) < 1e-4
    return x, values, level


def _unit(ledger: Ledger) -> float:
    """Slopes are in units of the function's scale, so that their squares stay within range."""
    return ledger.scale or 1.0


def _slopes(ledger: Ledger, x: Array, values: Array, central: bool) -> Stage[Array]:
    # A large offset leaves fewer digits for the differences, which then need a longer base.
    base = np.sqrt(ledger.rounding * np.maximum(np.abs(values) / _unit(ledger), 0.5))
    base = np.minimum(base, 1e-3)[:, None]
    ahead = np.where(x + base <= 1, base, -base)
    if central:
        behind = np.clip(x - ahead, 0, 1) - x
        rise = (yield from _probe(x, ahead)) - (yield from _probe(x, behind))
        slopes = rise / _unit(ledger) / (ahead - behind)
    else:
        slopes = ((yield from _probe(x, ahead)) - values[:, None]) / _unit(ledger) / ahead
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _probe(x: Array, offsets: Array) -> Stage[Array]:
    """The values at each point moved by its offset, along one axis at a time."""
    heights, size = np.empty(x.size), max(LARGEST_BATCH // x.shape[1], 1)
    for start in range(0, x.size, size):
        rows, axes = np.divmod(np.arange(start, min(start + size, x.size)), x.shape[1])
        probes = x[rows]
        probes[np.arange(len(rows)), axes] += offsets[rows, axes]
        heights[start : start + size] = yield probes
    return heights.reshape(x.shape)


def _update(inverse: Array, step: Array, change: Array) -> Array:
    """BFGS's update of the inverse Hessians. All zeros stands for no knowledge of curvature."""
    bend = (step * change).sum(axis=1)
    convex = bend > 1e-10 * lengths(step) * lengths(change)
    along_step = np.where(convex, bend / lengths(change) ** 2, 0)[:, None, None]
    if inverse.shape[1] < step.shape[1]:
        return along_step
    inverse[~convex] = 0
    first = convex & ~inverse.any(axis=(1, 2))
    inverse[first] = along_step[first] * np.eye(step.shape[1])
    s, y, bend = step[convex, :, None], change[convex, :, None], bend[convex, None, None]
    old = inverse[convex]
    image = old @ y
    # Curvature mostly falls on the way down, and plain BFGS is slow to lengthen its steps.
    growth = np.maximum(bend / (y.mT @ image), 1)
    old, image = old * growth, image * growth
    stretch = (1 + y.mT @ image / bend) * s * s.mT
    inverse[convex] = old + (stretch - s * image.mT - image * s.mT) / bend
    return inverse


def _line_search(
    ledger: Ledger, x: Array, values: Array, move: Array, slope: Array
) -> Stage[tuple[Array, Array]]:
    """Shorten each move until it improves on its start. One that never does stays there."""
    end, end_values = x.copy(), values.copy()
    rows = np.arange(len(x))
    for _ in range(BACKTRACKS):
        rows = rows[lengths(move[rows]) > SHORTEST_STEP / 10]
        if not len(rows):
            break
        tried = np.clip(x[rows] + move[rows], 0, 1)
        found = yield tried
        better = found < values[rows]
        end[rows[better]], end_values[rows[better]] = tried[better], found[better]
        # The bottom of the parabola through the start, its slope and the failed point.
        fall = -(move[rows] * slope[rows]).sum(axis=1)
        share = fall / (2 * (fall + (found - values[rows]) / _unit(ledger)))
        move[rows] *= np.clip(np.nan_to_num(share), 0.1, 0.5)[:, None]
        rows = rows[~better]
    return end, end_values
