"""A swarm that flies on a study's trials, and is rebuilt from them by replay."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from optuna_glowworm.guide.box import Box
from optuna_glowworm.guide.moves import scatter
from optuna_glowworm.samplers.turn import Turn
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.tags import Tag, read_tag
from optuna_glowworm.swarms import Swarm

_HUGE = 1e305
_DETOURS = ((0.005, 0.05), (0.05, 0.2), (0.2, 0.5))


@dataclass
class _Generation:
    """The positions that the swarm last asked for, and the trial that filled each one's seat."""

    key: str
    positions: np.ndarray
    points: np.ndarray
    rows: dict[int, int] = field(default_factory=dict)


class Flight:
    """Gives each trial a seat in the swarm's current generation, and tells it the results.

    No worker waits for a generation to end. When all open seats are taken, a trial flies beside
    one of them: the first to finish fills the seat, so a dead worker holds nothing up. Trials
    that have no seat here (the later of two, enqueued ones, another sampler's) are adopted.
    """

    def __init__(
        self, history: History, seed: int, make: Callable[..., Swarm], name: str, published: bool
    ) -> None:
        self._history, self._name, self._published = history, name, published
        self._box = Box(history.space, own_scale=published)
        self._rng, swarm_rng = np.random.default_rng([seed, history.epoch]).spawn(2)
        self._swarm = make(self._box.bounds, seed=swarm_rng)
        self._generation: _Generation | None = None
        self._generations = 0
        self._read = history.epoch
        self._outsiders = list(range(history.epoch))

    def _values(self, rows: list[int]) -> np.ndarray:
        """Losses, with infeasible trials behind all feasible ones and in order of violation."""
        losses = self._history.losses(rows)
        violation = np.zeros(len(rows))
        for values in self._history.constraints.values():
            violation += np.log1p(np.clip(np.nan_to_num(values[rows]), 0, _HUGE))
        behind = np.inf if self._published else _HUGE * (3 - 1 / (1 + violation))
        values = np.where(violation > 0, behind, np.clip(losses, -_HUGE, _HUGE))
        return np.where(np.isfinite(losses), values, np.inf)

    def _open(self) -> _Generation:
        """The current generation. A live study and its replay call this at the same moments."""
        if self._outsiders:
            points = self._history.points[self._outsiders]
            inside = self._history.space.contains(points)
            positions = self._box.positions(points, self._box.random(self._rng, len(points)))
            self._swarm.adopt(positions[inside], self._values(self._outsiders)[inside])
            self._outsiders = []
        if self._generation is None:
            positions = self._swarm.ask()
            self._generations += 1
            key = f"{self._history.epoch}.{self._generations}"
            self._generation = _Generation(key, positions, self._box.points(positions))
        return self._generation

    def _take_in(self, row: int) -> None:
        tag = read_tag(self._history.trials[row])
        if tag is None or tag.seat is None or tag.seat[0] != self._name:
            self._outsiders.append(row)
            return
        generation, (_, key, seat) = self._open(), tag.seat
        size = len(generation.positions)
        if key != generation.key or seat >= size or seat in generation.rows:
            self._outsiders.append(row)
            return
        generation.rows[seat] = row
        if len(generation.rows) == size:
            rows = [generation.rows[seat] for seat in range(size)]
            positions = self._box.positions(self._history.points[rows], generation.positions)
            self._swarm.tell(positions, self._values(rows))
            self._generation = None

    def propose(self, turn: Turn) -> tuple[Iterator[np.ndarray], Tag]:
        for row in range(self._read, len(self._history.trials)):
            self._take_in(row)
        self._read = len(self._history.trials)
        generation = self._open()
        here = (self._name, generation.key)
        taken = [tag.seat[2] for tag in turn.running.tags if tag.seat and tag.seat[:2] == here]
        seats = [seat for seat in range(len(generation.points)) if seat not in generation.rows]
        seat = min(
            turn.rng.permutation(seats).tolist() if turn.contested else seats, key=taken.count
        )
        return _around(generation.points[seat], turn), Tag({}, (*here, seat))


def _around(point: np.ndarray, turn: Turn) -> Iterator[np.ndarray]:
    """The point and, in case it is taken, ever wider detours from it."""
    yield point
    space = turn.space
    for steps in _DETOURS:
        detours = scatter(space, turn.rng, np.tile(point, (12, 1)), steps)
        yield from detours[np.argsort(space.distances(point[None], detours)[0], kind="stable")]
