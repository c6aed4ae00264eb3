"""Which basins get which local search, and how many run side by side."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from optuna_glowworm.swarms.geometry import Indices
from optuna_glowworm.swarms.niching.atlas import Atlas
from optuna_glowworm.swarms.niching.basins import Leaders
from optuna_glowworm.swarms.niching.descent import descend
from optuna_glowworm.swarms.niching.gaussians import usual_offspring
from optuna_glowworm.swarms.niching.ledger import LARGEST_BATCH, Stage
from optuna_glowworm.swarms.niching.strategy import evolve
from optuna_glowworm.swarms.niching.valleys import separated

WIDEST_WAVE = 64
MOST_GROWTH = 8.0


class LocalSearches:
    """Runs local searches in waves, and enters what they reach in the atlas.

    A wave shares its batches, which is quick, but its runs cannot learn from each other's
    results. So its width follows what runs have cost so far.
    """

    def __init__(self, atlas: Atlas, rng: np.random.Generator) -> None:
        self.atlas, self.ledger, self.rng = atlas, atlas.ledger, rng
        self.dim = self.ledger.dim
        self.descent_cost = 12.0 * (self.dim + 2)
        self.generations = 40.0 * self.dim**0.8
        self.growth = 1.0

    def descents(self, leaders: Leaders, allowance: float) -> Stage[tuple[Leaders, bool]]:
        """Descend from the leaders, best first. Finding a global optimum renews the allowance.

        Return the leaders that have not led to one, and whether descents found a further one.
        """
        ledger = self.ledger
        waiting = yield from self._unexplored(leaders)
        solved, paid = np.zeros(len(leaders), dtype=bool), False
        stop = ledger.spent + allowance
        while len(waiting) and ledger.spent < stop and ledger.left > 2 * self.dim:
            width = self._width(min(stop - ledger.spent, ledger.left / 4), self.descent_cost)
            rows, waiting = waiting[:width], waiting[width:]
            wave, start, before = leaders[rows], ledger.spent, self._standing()
            x, values, level = yield from descend(ledger, wave.x, wave.values, wave.room / 4)
            self.descent_cost = (self.descent_cost + (ledger.spent - start) / len(rows)) / 2
            yield from self.atlas.enter(x[level], values[level])
            solved[rows] = level & ledger.ties_best(values)
            if ledger.ties_best(before[0]) and self._advanced(before):
                stop, paid = ledger.spent + allowance, True
        return leaders[~solved], paid

    def evolutions(self, leaders: Leaders, allowance: float) -> Stage[None]:
        """Run the evolution strategy from the most isolated leaders, and from the best."""
        ledger = self.ledger
        isolation = np.argsort(np.argsort(-leaders.room, kind="stable"))
        turn = np.minimum(isolation, 3 * np.arange(len(leaders)))
        leaders = leaders[np.argsort(turn, kind="stable")]
        stop, before = ledger.spent + allowance, self._standing()
        while len(leaders) and ledger.spent < stop and ledger.left > 0:
            usual, affordable = usual_offspring(self.dim), ledger.left / 3
            offspring = int(max(min(usual * self.growth, affordable / self.generations), usual))
            width = self._width(min(stop - ledger.spent, affordable), offspring * self.generations)
            yield from self._evolve(leaders[:width], offspring)
            leaders = leaders[width:]
        if not self._advanced(before):
            # More offspring see past the small dips of a rugged slope.
            self.growth = min(1.5 * self.growth, MOST_GROWTH)

    def polish(self) -> Stage[None]:
        """Take the best point to the last digits."""
        ledger = self.ledger
        x, value = ledger.best_x[None], np.array([ledger.best_value])
        x, value, _ = yield from descend(ledger, x, value, np.array([1e-5]), central=True)
        for sigma in (ledger.gap / 10, ledger.gap / 1e5):
            x, value, _ = yield from evolve(
                ledger, x, value, np.array([sigma]), usual_offspring(self.dim), x[:0], self.rng
            )

    def _evolve(self, wave: Leaders, offspring: int) -> Stage[None]:
        ledger, start = self.ledger, self.ledger.spent
        sigma, known = 0.5 * wave.room / self.dim**0.5, self.atlas.top()[0]
        x, values, ended = yield from evolve(
            ledger, wave.x, wave.values, sigma, offspring, known, self.rng
        )
        self.generations = (self.generations + (ledger.spent - start) / len(wave) / offspring) / 2
        # The strategy stops early in a basin that cannot win, and a descent finishes it cheaply.
        x, values, level = yield from descend(ledger, x[ended], values[ended], sigma[ended] / 10)
        unhurried = ledger.left > 2 * x.size
        sure = level | ledger.ties_best(values) | unhurried
        yield from self.atlas.enter(x[sure], values[sure])

    def _unexplored(self, leaders: Leaders) -> Stage[Indices]:
        """The leaders that are not in the basin of the nearest known local optimum."""
        atlas, rows = self.atlas, np.arange(len(leaders))
        if not len(atlas.x) or not len(rows):
            return rows
        peak = cdist(leaders.x, atlas.x).argmin(axis=1)
        floor = atlas.values[peak]
        tested = rows[(floor <= leaders.values) & ~self.ledger.ties_best(floor)]
        apart = yield from separated(
            self.ledger, leaders.x[tested], atlas.x[peak[tested]], leaders.values[tested]
        )
        return np.setdiff1d(rows, tested[~apart])

    def _width(self, evaluations: float, cost: float) -> int:
        widest = min(WIDEST_WAVE, LARGEST_BATCH // self.dim**2)
        return max(int(min(evaluations / max(cost, 1), widest)), 1)

    def _standing(self) -> tuple[float, int]:
        return self.ledger.best_value, len(self.atlas.top()[1])

    def _advanced(self, before: tuple[float, int]) -> bool:
        """Whether there is now a better optimum, or another as good as the best."""
        return not self.ledger.ties_best(before[0]) or len(self.atlas.top()[1]) > before[1]
