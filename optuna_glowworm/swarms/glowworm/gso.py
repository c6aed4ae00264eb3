"""Glowworm swarm optimisation, from which the variants differ in one part or two."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optuna_glowworm.swarms.agents import Agents
from optuna_glowworm.swarms.cycles import CyclingSwarm
from optuna_glowworm.swarms.geometry import lengths, nearest
from optuna_glowworm.swarms.glowworm.flights import PrintedFlight, RangeRule, ScaledFlight
from optuna_glowworm.swarms.glowworm.mutations import AdaptiveMutation, PrintedMutation
from optuna_glowworm.swarms.glowworm.neighbours import CountRule
from optuna_glowworm.swarms.glowworm.schedules import Constant, Schedule
from optuna_glowworm.swarms.options import Array, number, positive, whole

# Luciferin and ranges go on changing while nobody moves, and may set somebody off again.
IDLE_ITERATIONS = 20
G = dict(step=0.1, nb=8, decay=0.8, it=30, minpop=8)


class GSO(CyclingSwarm):
    """Glowworms fly toward brighter neighbours, and so gather on several optima at once.

    Xu et al. 2020 (doi:10.1109/ACCESS.2020.2986492), eq. 1-5. Lengths are shares of the box,
    or in the problem's own units with `as_published=True`. See `Swarm` for the other arguments.

    Args:
        step: The length of a move (s).
        sensor_range: The furthest that a glowworm sees (r_s).
        neighbours: The number of neighbours that a glowworm's range adapts to (l_t).
        luciferin_decay: The share of its luciferin that a glowworm loses each iteration (d).
        range_gain: The rate at which the printed range rule adapts (β).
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
        range_gain: float = 0.08,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        printed = self.as_published
        if step is None:
            step = self._printed_step if printed else G["step"] * self._dim**0.5
        if neighbours is None:
            neighbours = 5 if printed else min(G["nb"], max(self.population // 2, 2))
        if luciferin_decay is None:
            luciferin_decay = 0.4 if printed else G["decay"]
        self._step = positive("step", step)
        self._neighbours = whole("neighbours", neighbours, 1, 100)
        self._decay = positive("luciferin_decay", luciferin_decay, 1)
        self._range_gain = number("range_gain", range_gain)
        self._sensor_range = (
            None if sensor_range is None else positive("sensor_range", sensor_range)
        )
        self._schedule: Schedule = Constant()
        self._range_rule: RangeRule = CountRule(self._range_gain, self._neighbours)

    def _default_population(self) -> int:
        if self.as_published:
            return 40
        budget = self.max_evals or 100
        iterations = G["it"] * self._dim * (budget / 2_000) ** 0.3
        return int(np.clip(budget / iterations, G["minpop"], 1_000))

    def _new_mutation(self) -> PrintedMutation | None:
        return None

    def _start(self, x: Array, values: Array) -> None:
        self._agents = Agents(x, values)
        self._mutation = self._new_mutation()
        self._fly: PrintedFlight | ScaledFlight
        if self.as_published:
            sensor_range = self._sensor_range or float(np.linalg.norm(self._width))
            self._fly = PrintedFlight(len(x), self._decay, sensor_range, self._range_rule)
        else:
            self._fly = ScaledFlight(
                x, self._width, self._decay, self._sensor_range, self._neighbours
            )

    def _move(self) -> Array:
        agents = self._agents
        weight, shrink = self._schedule(self._progress, self._depth)
        for _ in range(IDLE_ITERATIONS):
            flight = self._fly(agents, weight, self._step * shrink, self._rng)
            leaders = flight.leads.nonzero()[0]
            if self._mutation:
                flight.x[leaders] = self._mutation(agents, leaders, self._rng)
            else:
                flight.x[leaders] = agents.x[leaders]
            x = self._confine(flight.x)
            self._flight, self._rows = flight, (x != agents.x).any(axis=1).nonzero()[0]
            if len(self._rows):
                break
        return x[self._rows]

    def _settle(self, x: Array, values: Array) -> None:
        agents, rows = self._agents, self._rows
        targets = self._flight.targets[rows]
        if not self.as_published:
            steps = lengths((x - agents.x[rows]) / self._width)
            tied = (values == agents.values[rows]) | (values == agents.values[targets])
            agents.note_ties(rows, tied, steps)
        if self._mutation:
            mutants = self._flight.leads[rows]
            if isinstance(self._mutation, AdaptiveMutation):
                self._mutation.learn(agents, rows[mutants], values[mutants], steps)
                self._mutation.strides[rows[~mutants]] = np.maximum(
                    self._mutation.strides[targets[~mutants]], 0 * steps[~mutants]
                )
            agents.move_unless_worse(rows[mutants], x[mutants], values[mutants])
            rows, x, values = rows[~mutants], x[~mutants], values[~mutants]
        agents.move(rows, x, values)

    def _welcome(self, x: Array, values: Array) -> None:
        rows = self._agents.replace_worst(x, values)
        # Each takes the luciferin that goes with its rank, or it would leave before it shone.
        rank = np.searchsorted(np.sort(self._agents.values), self._agents.values[rows])
        self._fly.luciferin[rows] = np.sort(self._fly.luciferin)[::-1][rank]

    def _summits(self) -> tuple[Array, Array]:
        x, values = self._agents.best_x, self._agents.best_values
        distances, rows = nearest(x / self._unit, self._neighbours + 1)
        beaten = (values[rows] < values[:, None]) & (distances < self._fly.sensor_range)
        tops = ~beaten.any(axis=1)
        return x[tops], values[tops]
