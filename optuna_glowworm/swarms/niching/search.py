"""The rounds of the search, and how they share the budget."""

from __future__ import annotations

import itertools

import numpy as np

from optuna_glowworm.swarms.geometry import latin_hypercube
from optuna_glowworm.swarms.niching.atlas import Atlas
from optuna_glowworm.swarms.niching.basins import brightest, find_leaders, fly
from optuna_glowworm.swarms.niching.ledger import LARGEST_BATCH, Ledger, Stage
from optuna_glowworm.swarms.niching.local import LocalSearches
from optuna_glowworm.swarms.options import Array

# From round to round the swarm grows up to this size, and is picked from ever more points.
FULL_POPULATION = 500
MOST_POINTS_A_GLOWWORM = 16
FLIGHT_ITERATIONS = 2
# What the local searches may spend, in multiples of what the round spent on finding basins.
FIRST_DESCENTS, DESCENTS = 2.8, 0.7
EVOLUTIONS, EVOLUTIONS_WHERE_SMOOTH = 4.0, 0.3


class Search:
    """Rounds of: scatter points, let the best fly, pick one a basin, and search from each."""

    def __init__(self, dim: int, budget: int, population: int, rng: np.random.Generator) -> None:
        self.population, self.rng = population, rng
        self.ledger = Ledger(dim, budget)
        self.atlas = Atlas(self.ledger)
        self.local = LocalSearches(self.atlas, rng)

    def run(self) -> Stage[None]:
        """Yield batches without end; the caller stops at the budget."""
        ledger = self.ledger
        ledger.reserve = ledger.budget // 40 + min(ledger.budget // 16, 100)
        for number in itertools.count():
            if ledger.left <= 0 and np.isfinite(ledger.best_value):
                break
            yield from self._round(number)
        ledger.reserve = 0
        yield from self.atlas.close()
        while True:
            yield from self.local.polish()

    def _round(self, number: int) -> Stage[None]:
        ledger, start = self.ledger, self.ledger.spent
        population, scattered = self._sizes(number)
        x = latin_hypercube(self.rng, scattered, ledger.dim)
        values = yield x
        ledger.gauge(values)
        x, values = brightest(x, values, population)
        if not len(x):
            return
        if not len(self.atlas.x):
            yield from self._measure_noise(x[0], values[0])
        x, values = yield from fly(x, values, FLIGHT_ITERATIONS * len(x), self.rng)
        # The first round keeps the dim glowworms too, which lead to the poorer local optima.
        x, values = brightest(x, values, 2 * population if number else len(x))
        leaders = yield from find_leaders(ledger, x, values, self.atlas.top(), population)
        cost = ledger.spent - start
        allowance = cost * (DESCENTS if number else FIRST_DESCENTS)
        leaders, smooth = yield from self.local.descents(leaders, allowance)
        allowance = cost * (EVOLUTIONS_WHERE_SMOOTH if smooth else EVOLUTIONS)
        yield from self.local.evolutions(leaders, allowance)

    def _sizes(self, number: int) -> tuple[int, int]:
        """The number of glowworms in this round, and of the points that they are picked from."""
        left, growth = self.ledger.left, min(number, 20)
        population = min(self.population * 1.5**growth, max(FULL_POPULATION, self.population))
        population = max(min(population, left / 20), min(self.population, 4))
        scattered = population * min(2**growth, MOST_POINTS_A_GLOWWORM)
        scattered = min(scattered, left / 5, LARGEST_BATCH / self.ledger.dim)
        return int(population), int(max(scattered, population))

    def _measure_noise(self, x: Array, value: float) -> Stage[None]:
        """Evaluate a point again, and several times more if its value has changed."""
        again = yield x[None]
        if again[0] != value:
            again = yield np.tile(x, (int(np.clip(self.ledger.budget // 100, 3, 20)), 1))
            heard = np.append(again[np.isfinite(again)], value)
            self.ledger.noise = float(1.5 * np.abs(heard - heard.mean()).mean())
