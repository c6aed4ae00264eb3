"""The peaks that local searches have reached, one entry each."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from optuna_glowworm.swarms.geometry import Indices, best_apart, lengths
from optuna_glowworm.swarms.niching.ledger import Ledger, Stage
from optuna_glowworm.swarms.niching.valleys import PROBES, nearest_better, separated
from optuna_glowworm.swarms.options import Array

CAPACITY = 1_000
RIVALS = 3


class Atlas:
    """Peaks, best first, no two within the gap of each other, with valleys between neighbours."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.gap = ledger, ledger.gap
        self.x, self.values = np.empty((0, ledger.dim)), np.empty(0)
        self.closed = False

    def top(self) -> tuple[Array, Array]:
        """The peaks that are as good as the best point."""
        rows = self.ledger.ties_best(self.values)
        return self.x[rows], self.values[rows]

    def enter(self, x: Array, values: Array) -> Stage[None]:
        """Add the points that are peaks of their own, and let the others improve theirs."""
        rows = best_apart(x, values, self.gap, CAPACITY)
        x, values = x[rows], values[rows]
        close = cdist(x, self.x) <= self.gap
        beaten = close & (values[:, None] < self.values)
        wanted = ~(close & ~beaten).any(axis=1)
        if not wanted.any():
            return
        kept = ~beaten[wanted].any(axis=0)
        fresh = np.concatenate([np.zeros(kept.sum(), dtype=bool), ~close[wanted].any(axis=1)])
        x = np.concatenate([self.x[kept], x[wanted]])
        values = np.concatenate([self.values[kept], values[wanted]])
        order = np.argsort(values, kind="stable")
        x, values = x[order], values[order]
        rows = yield from self._survey(x, values, fresh[order])
        self.x, self.values = x[rows[:CAPACITY]], values[rows[:CAPACITY]]

    def _survey(self, x: Array, values: Array, fresh: np.ndarray) -> Stage[Indices]:
        """The rows that are left when all neighbours with no valley between them are merged."""
        rows, tested = np.arange(len(x)), np.empty(0, dtype=np.intp)
        while True:
            worse, better = rows[_neighbours(x[rows], np.flatnonzero(fresh[rows]))]
            pairs = np.setdiff1d(worse * len(x) + better, tested)
            worse, better = np.divmod(pairs, len(x))
            # The probe next to the worse point keeps a shallow optimum on a long slope.
            apart = yield from separated(
                self.ledger, x[worse], x[better], values[worse], (*PROBES, 0.03)
            )
            if apart.all():
                return rows
            # A merger gives those who are left new neighbours.
            rows, tested = np.setdiff1d(rows, worse[~apart]), np.append(tested, pairs)

    def close(self) -> Stage[None]:
        """Enter the best point. From now on any better one is taken to lie in its basin."""
        yield from self.enter(self.ledger.best_x[None], np.array([self.ledger.best_value]))
        self.closed = True

    def with_best(self) -> tuple[Array, Array]:
        """The peaks, led by the best point seen, even if no search from it has ended."""
        best_x, best_value = self.ledger.best_x, self.ledger.best_value
        if best_value >= self.values.min(initial=np.inf):
            return self.x, self.values
        distances = lengths(self.x - best_x)
        same = distances <= self.gap
        if self.closed:
            same[np.where(self.values == self.values[0], distances, np.inf).argmin()] = True
        return np.vstack([best_x, self.x[~same]]), np.append(best_value, self.values[~same])


def _neighbours(x: Array, rows: Indices) -> Indices:
    """(worse, better) pairs: each row with its nearest better points and its nearest worse."""
    last, each = len(x) - 1, rows.repeat(RIVALS)
    distances, better = nearest_better(x, rows, RIVALS)
    upward = np.stack([each, better.ravel()])[:, np.isfinite(distances).ravel()]
    distances, worse = nearest_better(x[::-1], last - rows, RIVALS)
    downward = np.stack([last - worse.ravel(), each])[:, np.isfinite(distances).ravel()]
    return np.hstack([upward, downward])
