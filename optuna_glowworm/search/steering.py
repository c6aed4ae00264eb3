"""Asks a sampler for batches of candidates, and sees to it that none comes twice."""

import functools
import warnings
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from optuna import Trial
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import BaseSampler
from optuna.trial import TrialState

from optuna_glowworm.search.clock import Clock, OutOfTime
from optuna_glowworm.search.grid import Candidate, Grid
from optuna_glowworm.search.ledger import Ledger, Values
from optuna_glowworm.search.objectives import Objectives
from optuna_glowworm.search.studies import placed_trial, quiet_study
from optuna_glowworm.studies.space import axis_of, to_param

# The search for an untried neighbour has widened to the whole grid after this many draws.
_WIDENING = 30


def _suggest(trial: Trial, axis: str, distribution: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return trial.suggest_categorical(axis, distribution.choices)
    suggest = (
        trial.suggest_int if isinstance(distribution, IntDistribution) else trial.suggest_float
    )
    low, high = distribution.low, distribution.high
    return suggest(axis, low, high, step=distribution.step, log=distribution.log)


class Steering:
    """A study of positions in the grid, from `start` on.

    Where the sampler repeats itself, a neighbour stands in.
    """

    def __init__(
        self, grid: Grid, start: Candidate, sampler: BaseSampler, objectives: Objectives, seed: int
    ) -> None:
        self._grid, self._start, self._study = grid, start, quiet_study(sampler, objectives)
        self._study.enqueue_trial({axis: value for axis, (_, value) in start.position.items()})
        self._rng = np.random.default_rng(seed)
        self._scores: dict[Hashable, Values] = {}

    def fill(
        self, ledger: Ledger, total: int, batch_size: Callable[[int], int], clock: Clock
    ) -> None:
        """Add batches until there are `total` rows, or no new candidate can be found."""
        while left := total - len(ledger.candidates):
            if ledger.candidates and not clock.has_room():
                raise OutOfTime
            count = min(batch_size(len(ledger.candidates)), left)
            found = self._advance(count, ledger.add)
            if ledger.objectives.is_guess:
                ledger.objectives.is_guess = False  # One warning is enough.
                warnings.warn(
                    f"refit names none of the metrics, so the search steers by the first, "
                    f"{ledger.objectives.metric!r}. To steer by another, list it first or name it "
                    "in refit.",
                    stacklevel=2,
                )
            if found < count:
                return

    def _advance(self, count: int, score: Callable[[list[Candidate]], list[Values]]) -> int:
        """Have `count` new candidates scored. Returns fewer only if no more can be found."""
        batch: list[Candidate] = []
        asked: list[tuple[Trial, Candidate]] = []
        stand_ins = []
        for _ in range(count):
            trial = self._study.ask()
            wanted = self._grid.pick(functools.partial(_suggest, trial))
            if trial.number == 0:
                wanted = self._start  # Its value, read back from a quantile, would be a little off.
            asked.append((trial, wanted))
            candidate = self._untried_near(wanted) if wanted.key in self._scores else wanted
            if candidate is None:
                break
            if candidate is not wanted:
                stand_ins.append(candidate)
            self._scores[candidate.key] = None
            batch.append(candidate)
        if batch:
            self._scores.update(zip((c.key for c in batch), score(batch), strict=True))
        for trial, wanted in asked:
            if (values := self._scores[wanted.key]) is None:
                self._study.tell(trial, state=TrialState.FAIL)
            else:
                self._study.tell(trial, values)
        self._study.add_trials(placed_trial(c.position, self._scores[c.key]) for c in stand_ins)
        return len(batch)

    def _untried_near(self, tried: Candidate) -> Candidate | None:
        # The last free cell of a grid takes about as many draws as there are tried ones. The
        # limit is for a continuous range so narrow that it holds only a few floats.
        for attempt in range(1000 + 200 * len(self._scores)):
            candidate = self._stray(tried, min((attempt + 1) / _WIDENING, 1))
            if candidate.key not in self._scores:
                return candidate
        return None

    def _stray(self, start: Candidate, reach: float) -> Candidate:
        """A random candidate: close to `start` for a small `reach`, and anywhere for 1."""

        def choose(name: str, distribution: BaseDistribution) -> Any:
            axis, share = axis_of(distribution), self._rng.random()
            if name in start.position:
                here = axis.share_of(distribution.to_internal_repr(start.position[name][1]))
                if not axis.categorical:
                    share = here + reach * (share - here)
                elif self._rng.random() > reach:
                    share = here
            return to_param(distribution, axis.value_at(share))

        return self._grid.pick(choose)
