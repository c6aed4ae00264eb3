"""Finding basins: a flight of GSOM, and the glowworms that lead when it ends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optuna_glowworm.swarms.geometry import nearest
from optuna_glowworm.swarms.glowworm.variants import GSOM
from optuna_glowworm.swarms.niching.ledger import Ledger, Stage
from optuna_glowworm.swarms.niching.valleys import PROBES, nearest_better, separated
from optuna_glowworm.swarms.options import Array

RIVALS = 2
FEWEST_LEADERS = 3


@dataclass(frozen=True)
class Leaders:
    """One point a basin, best first. `room` is the distance to the nearest better point."""

    x: Array
    values: Array
    room: Array

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: np.ndarray | slice) -> Leaders:
        return Leaders(self.x[rows], self.values[rows], self.room[rows])


def brightest(x: Array, values: Array, count: int) -> tuple[Array, Array]:
    rows = np.argsort(values, kind="stable")[:count]
    rows = rows[np.isfinite(values[rows])]
    return x[rows], values[rows]


def spacing(x: Array) -> float:
    """The usual distance from a point to its nearest neighbour."""
    return max(float(np.median(nearest(x, 2)[0][:, -1])), 1e-9) if len(x) > 1 else 0.1


def fly(
    x: Array, values: Array, evaluations: int, rng: np.random.Generator
) -> Stage[tuple[Array, Array]]:
    """Let GSOM start from these points. Return them and every point that it visits."""
    swarm = GSOM(
        [(0, 1)] * x.shape[1],
        population=max(len(x), 2),
        step=0.5 * spacing(x),
        # Far more than it gets, so that it keeps flying and leaves the valley tests to us.
        max_evals=100 * (evaluations + len(x)),
        seed=rng,
    )
    swarm.adopt(x, values)
    trail, trail_values = [x], [values]
    while evaluations > 0:
        trail.append(swarm.ask())
        trail_values.append((yield trail[-1]))
        swarm.tell(trail[-1], trail_values[-1])
        evaluations -= len(trail[-1])
    return np.concatenate(trail), np.concatenate(trail_values)


def find_leaders(
    ledger: Ledger, x: Array, values: Array, known: tuple[Array, Array], count: int
) -> Stage[Leaders]:
    """Of the `count` most isolated points, those with a valley toward their better neighbours.

    The `known` peaks count as neighbours, so their basins get no leader.
    """
    x, values = np.concatenate([known[0], x]), np.concatenate([known[1], values])
    order = np.argsort(values, kind="stable")
    x, values = x[order], values[order]
    rows = np.flatnonzero(order >= len(known[1]))
    distances, rivals = nearest_better(x, rows, RIVALS)
    isolated = np.argsort(-distances[:, 0], kind="stable")[:count]
    left = np.sort(isolated)
    for rank in range(RIVALS):
        tested = left[np.isfinite(distances[left, rank])]
        apart = yield from separated(
            ledger, x[rows[tested]], x[rivals[tested, rank]], values[rows[tested]], PROBES[:2]
        )
        left = np.setdiff1d(left, tested[~apart])
    # High on the sides of a bowl, the test cannot see a ridge that divides its floor.
    spare = isolated[~np.isin(isolated, left)]
    left = np.union1d(left, spare[: max(FEWEST_LEADERS - len(left), 0)])
    room = np.minimum(distances[left, 0], 0.4 * x.shape[1] ** 0.5)
    return Leaders(x[rows[left]], values[rows[left]], room)
