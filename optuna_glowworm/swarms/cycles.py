"""What the papers' swarms share: a first population, schedules that repeat, and a memory."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from optuna_glowworm.swarms.base import Swarm
from optuna_glowworm.swarms.geometry import best_apart, latin_hypercube, reflect
from optuna_glowworm.swarms.options import Array
from optuna_glowworm.swarms.peak_book import PROBES_PER_PEAK, PeakBook

# Below this budget every evaluation is too dear to spend on telling peaks apart.
SURVEY_FROM = 500
MOST_DOUBLINGS = 6
# What a swarm plans for when it is given no budget.
TUNING_BUDGET = 100


class CyclingSwarm(Swarm):
    """Runs an algorithm in cycles, each with a fresh population and a schedule from 0 to 1.

    With `max_evals`, the first cycle spans the budget. Without it, or past it, each cycle is
    twice as long as the last, up to a limit, and starts with the best points known. A cycle
    that comes to a standstill ends early, and the next one looks elsewhere.

    Positions are kept in the problem's coordinates, so that they are exactly what was
    evaluated. Lengths are measured in `_unit`: the box's sides, or 1 as published.
    """

    def __init__(self, bounds: ArrayLike, **options: Any) -> None:
        super().__init__(bounds, **options)
        self._unit = np.ones(self._dim) if self.as_published else self._width
        # As a share of the box. A tuning study gains more from a fresh start than from digits.
        self._resolution = 1e-12 if self.max_evals else 1e-5
        self._surveys = (self.max_evals or 0) >= SURVEY_FROM
        self._book = PeakBook(self._width, (0.001 if self._surveys else 0.1) * self._dim**0.5)
        self._guests = np.empty((0, self._dim)), np.empty(0)
        self._best = np.empty((0, self._dim)), np.empty(0)
        self._phase: Literal["start", "fly", "survey", "polish"] = "start"
        self._cycle_start = self._cycle_length = self._doublings = 0
        self._stalled = False

    @abstractmethod
    def _start(self, x: Array, values: Array) -> None:
        """Begin a cycle with this evaluated population."""

    @abstractmethod
    def _move(self) -> Array:
        """Return the agents' next points, or none if the swarm has come to a standstill."""

    @abstractmethod
    def _settle(self, x: Array, values: Array) -> None:
        """Take the results of the last move."""

    @abstractmethod
    def _welcome(self, x: Array, values: Array) -> None:
        """Take up to a population of outside results, between two moves."""

    @abstractmethod
    def _summits(self) -> tuple[Array, Array]:
        """The optima on which this cycle's agents have gathered."""

    def peaks(self) -> tuple[Array, Array]:
        book = copy.deepcopy(self._book)
        # Early in a cycle the agents are still on their way.
        if self._phase == "fly" and (self._progress > 0.5 or not len(book.values)):
            book.add(*self._summits())
        book.add_record(*self._best)
        return book.x, book.values

    @property
    def _budget(self) -> int:
        return self.max_evals or TUNING_BUDGET

    @property
    def _progress(self) -> float:
        """The papers' t / t_max, counted in evaluations."""
        return min((self.evaluations - self._cycle_start) / self._cycle_length, 1.0)

    @property
    def _founders(self) -> int:
        """The number of points that a cycle starts from."""
        return self.population

    @property
    def _left(self) -> int:
        return max((self.max_evals or 0) - self.evaluations, 0)

    def _printed_only(self, name: str, value: float | None, usual: float) -> float:
        """The value of an option that the default form has no use for."""
        if value is not None and not self.as_published:
            raise ValueError(f"{name} has no effect on the default form; add as_published=True")
        return usual if value is None else value

    def _confine(self, x: Array) -> Array:
        if self.as_published:
            return np.minimum(np.maximum(x, self._low), self._high)
        return reflect(x, self._low, self._high)

    def _scatter(self, count: int) -> Array:
        if self.as_published:
            shares = self._rng.random((count, self._dim))
        else:
            shares = latin_hypercube(self._rng, count, self._dim)
        return self._confine(self._low + shares * self._width)

    def _ask(self) -> Array:
        while True:
            if self._phase == "start":
                missing = self._founders - len(self._guests[1])
                if missing > 0:
                    return self._scatter(missing)
                self._begin_cycle(np.empty((0, self._dim)), np.empty(0))
            if self._time_to_move():
                if len(self._guests[1]):
                    self._welcome(*self._take_guests())
                x = self._move()
                if len(x):
                    return x
                self._stalled = True
            if self._phase == "fly":
                self._book.add(*self._summits())
                self._book.add_record(*self._best)
                limit = self._left or self._reserve()
                if self._surveys and len(probes := self._book.probes(limit)):
                    self._phase = "survey"
                    return self._confine(probes)
            self._end_cycle()

    def _time_to_move(self) -> bool:
        return self._left > 0 if self._phase == "polish" else self._progress < 1

    def _tell(self, x: Array, values: Array) -> None:
        self._remember(x, values)
        phase = self._phase
        if phase == "start":
            self._begin_cycle(x, values)
        elif phase == "survey":
            self._book.judge(values)
        else:
            self._settle(x, values)
        if phase in ("survey", "polish"):
            self._book.improve(x[values.argmin()], values.min())
        if phase == "survey":
            self._end_cycle()

    def _adopt(self, x: Array, values: Array) -> None:
        self._remember(x, values)
        self._invite(x, values)

    def _remember(self, x: Array, values: Array) -> None:
        row = values.argmin()
        if values[row] < (self._best[1][0] if len(self._best[1]) else math.inf):
            self._best = x[row, None].copy(), values[row, None].copy()

    def _invite(self, x: Array, values: Array) -> None:
        """Hold the best of these points, well spread, until the swarm can take them in."""
        x, values = np.concatenate([self._guests[0], x]), np.concatenate([self._guests[1], values])
        gap = 0.2 * self._dim**0.5 / self.population ** (1 / self._dim)
        spread = best_apart(x / self._width, values, gap, self.population)
        distinct = best_apart(x / self._width, values, 0, self.population)
        spread = spread[np.isfinite(values[spread])]
        rows = np.concatenate([spread, distinct[~np.isin(distinct, spread)]])[: self.population]
        self._guests = x[rows], values[rows]

    def _take_guests(self) -> tuple[Array, Array]:
        guests, self._guests = self._guests, (np.empty((0, self._dim)), np.empty(0))
        return guests

    def _begin_cycle(self, x: Array, values: Array) -> None:
        guests, guest_values = self._take_guests()
        x, values = np.concatenate([x, guests]), np.concatenate([values, guest_values])
        rows = np.sort(np.argsort(values, kind="stable")[: self._founders])
        length = self._left - self._reserve()
        if length <= 0:
            shortest = max(
                TUNING_BUDGET, 15 * self._dim, 12 * self.population, (self.max_evals or 0) // 2
            )
            length = shortest * 2**self._doublings
            self._doublings = min(self._doublings + 1, MOST_DOUBLINGS)
        self._cycle_start, self._cycle_length = self.evaluations, length
        # The number of e-folds by which a step can shrink in this cycle, and keep up.
        depth = 0.08 * length / self.population * min(self.population, 10) / self._dim
        self._depth = min(max(depth, 2.0), -0.8 * math.log(self._resolution))
        self._phase, self._stalled = "fly", False
        self._start(x[rows], values[rows])

    def _reserve(self) -> int:
        """The evaluations to leave for the last survey, and for a batch that overshoots."""
        if not self._surveys:
            return 0
        return min(3 * self.population + 2 * PROBES_PER_PEAK, (self.max_evals or 0) // 8)

    def _end_cycle(self) -> None:
        # What the survey leaves of the budget is too little for a new cycle.
        if self._left and not self._stalled:
            self._phase = "polish"
        else:
            self._restart()

    def _restart(self) -> None:
        self._phase = "start"
        if not self._stalled:
            kept = max(self._founders // 3, 1)
            self._invite(self._book.x[:kept], self._book.values[:kept])
            self._invite(*self._best)
