"""Glowworm swarm optimisation, from which the variants differ in one part or two."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optuna_glowworm.swarms.agents import Agents
from optuna_glowworm.swarms.cycles import TUNING_BUDGET, CyclingSwarm
from optuna_glowworm.swarms.geometry import lengths, nearest
from optuna_glowworm.swarms.glowworm.flights import PrintedFlight, RangeRule, ScaledFlight
from optuna_glowworm.swarms.glowworm.mutations import AdaptiveMutation, PrintedMutation
from optuna_glowworm.swarms.glowworm.neighbours import CountRule
from optuna_glowworm.swarms.glowworm.schedules import Constant, Schedule
from optuna_glowworm.swarms.options import Array, number, positive, whole

# Luciferin and ranges go on changing while nobody moves, and may set somebody off again.
IDLE_ITERATIONS = 20


class GSO(CyclingSwarm):
    """Glowworms fly toward brighter neighbours, and so gather on several optima at once.

    Xu et al. 2020 (doi:10.1109/ACCESS.2020.2986492), eq. 1-5. Lengths are shares of the box,
    or in the problem's own units with `as_published=True`. See `Swarm` for the other arguments.

    In the default form, brightness is a rank, and a glowworm sees its few nearest neighbours within
    the sensor range, in place of the adaptive range. Each move has a random part, and both parts
    shrink with the gap to the target. From 5% (large budgets) to 30% (small ones) of moves are
    leaps: to the target, with a few axes drawn afresh, kept unless worse. The glowworm nearest to
    an isolated best one follows it.

    Args:
        step: The length of a move (s).
        sensor_range: The furthest that a glowworm sees (r_s).
        neighbours: The number of neighbours that a glowworm's range adapts to (l_t).
        luciferin_decay: The share of its luciferin that a glowworm loses each iteration (d).
        range_gain: The rate at which the printed range rule adapts (β). As published only.
    """

    _printed_step = 0.03

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        step: float | None = None,
        sensor_range: float | None = None,
        neighbours: int | None = None,
        luciferin_decay: float | None = None,
        range_gain: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        printed = self.as_published
        # The smaller the budget, the less there is to gain from patience.
        self._haste = min(TUNING_BUDGET / self._budget, 1.0) ** 0.5
        if step is None:
            step = self._printed_step if printed else (0.1 + 0.2 * self._haste) * self._dim**0.5
        if neighbours is None:
            neighbours = 5 if printed else min(8, 3 + self._dim, max(self.population // 2, 2))
        if luciferin_decay is None:
            luciferin_decay = 0.4 if printed else 0.9
        self._step = positive("step", step)
        self._neighbours = whole("neighbours", neighbours, 1, 100)
        self._decay = positive("luciferin_decay", luciferin_decay, 1)
        self._range_gain = number("range_gain", self._printed_only("range_gain", range_gain, 0.08))
        self._sensor_range = (
            None if sensor_range is None else positive("sensor_range", sensor_range)
        )
        self._schedule: Schedule = Constant()
        self._range_rule: RangeRule = CountRule(self._range_gain, self._neighbours)

    def _default_population(self) -> int:
        if self.as_published:
            return 40
        iterations = 15 * self._dim**1.4 * (self._budget / 2_000) ** 0.3
        return int(np.clip(self._budget / iterations, 8, 1_000))

    @property
    def _unrest(self) -> float:
        """Only a step that falls lets restless glowworms come to rest."""
        return 0.0 if isinstance(self._schedule, Constant) else 0.08 * (1 - self._haste)

    def _new_mutation(self) -> PrintedMutation | None:
        return None

    def _start(self, x: Array, values: Array) -> None:
        self._agents = Agents(x, values, self._low, self._width)
        self._mutation = self._new_mutation()
        self._fly: PrintedFlight | ScaledFlight
        if self.as_published:
            sensor_range = self._sensor_range or float(np.linalg.norm(self._width))
            self._fly = PrintedFlight(len(x), self._decay, sensor_range, self._range_rule)
        else:
            self._fly = ScaledFlight(
                self._agents,
                self._decay,
                self._sensor_range,
                self._neighbours,
                leap_share=0.05 + 0.25 * self._haste,
                unrest=self._unrest,
                # A leader that cannot mutate is improved by its followers alone.
                escort=self._mutation is None,
            )

    def _move(self) -> Array:
        agents = self._agents
        # Restless glowworms that gain nothing are waiting for a shorter step.
        if agents.stalled and not self._unrest:
            return agents.x[:0]
        weight, shrink = self._schedule(self._progress, self._depth)
        for _ in range(IDLE_ITERATIONS):
            flight = self._fly(agents, weight, self._step * shrink, self._rng)
            if self._mutation:
                leaders = flight.leads.nonzero()[0]
                flight.x[leaders] = self._mutation(agents, leaders, self._rng)
            else:
                np.copyto(flight.x, agents.x, where=flight.leads[:, None])
            x = self._confine(flight.x)
            self._flight, self._rows = flight, (x != agents.x).any(axis=1).nonzero()[0]
            if len(self._rows):
                break
        return x.take(self._rows, axis=0)

    def _settle(self, x: Array, values: Array) -> None:
        agents, flight, rows = self._agents, self._flight, self._rows
        if not self.as_published:
            tied = (values == agents.values[rows]) | (values == agents.values[flight.targets[rows]])
            steps = lengths((x - agents.x[rows]) / self._width)
            agents.note_ties(rows, tied & ~flight.leaps[rows], steps)
            agents.note_progress(rows, x, values, self._resolution)
        if isinstance(self._mutation, AdaptiveMutation):
            self._mutation.learn(agents, flight, rows, values)
        if self._mutation or not self.as_published:
            # Mutations and leaps are on trial. A step toward a neighbour is always taken.
            kept = ~(flight.leads | flight.leaps)[rows] | (values <= agents.values[rows])
            rows, x, values = rows[kept], x[kept], values[kept]
        agents.move(rows, x, values)

    def _welcome(self, x: Array, values: Array) -> None:
        rows = self._agents.replace_worst(x, values)
        # Each takes the luciferin that goes with its rank, or it would leave before it shone.
        rank = np.searchsorted(np.sort(self._agents.values), self._agents.values[rows])
        self._fly.luciferin[rows] = np.sort(self._fly.luciferin)[::-1][rank]

    def _summits(self) -> tuple[Array, Array]:
        x, values = self._agents.best_x, self._agents.best_values
        distances, rows = nearest(x / self._unit, self._neighbours + 1)
        places = values.argsort(kind="stable").argsort()
        beaten = (places[rows] < places[:, None]) & (distances < self._fly.sensor_range)
        company = distances[:, 1]
        if isinstance(self._mutation, AdaptiveMutation):
            company = np.minimum(company, self._mutation.strides)
        gathered = (company < 0.1 * self._fly.sensor_range) | (values[rows[:, 1]] == values)
        tops = gathered & ~beaten.any(axis=1)
        return x[tops], values[tops]
