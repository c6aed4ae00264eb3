"""One trial's view of its study: what is taken, what is running, and what it may not change."""

from collections.abc import Mapping
from enum import IntEnum
from functools import cached_property

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optuna_glowworm.samplers.running import Running
from optuna_glowworm.studies.defaults import enqueued
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.settings import Node, Params
from optuna_glowworm.studies.visited import Visited


class Avoid(IntEnum):
    """What a plan keeps away from, when it can. Each includes those after it."""

    LIKELY_REPEATS = 0
    REPEATS = 1
    FAILURES = 2
    NOTHING = 3


class Turn:
    """What it takes to choose for one trial, which is asking for the parameter in `asked`.

    Attributes:
        contested: Whether the trial's first choice went to another worker.
        held: The values that the trial has taken, or will take whatever is planned for it.
        distributions: The range of each parameter, as this trial is expected to find it.
        running: The other unfinished trials.
        pending: Their points.
    """

    def __init__(
        self,
        history: History,
        trial: FrozenTrial,
        asked: Mapping[str, BaseDistribution],
        fixed: Params,
        seed: int,
    ) -> None:
        self.history, self.trial, self.number, self.seed = history, trial, trial.number, seed
        self.space, self.contested = history.space, False
        given = {**fixed, **enqueued(trial), **trial.params}
        self.held = {name: param for name, param in given.items() if name not in asked}
        self.distributions = {**self.space.distributions, **trial.distributions, **asked}
        self.running = Running(history, self.number, self.distributions, {**trial.params, **asked})
        self.pending = self.running.points

        complete, stopped = history.tried()[0]
        repeats = [complete, stopped, Node(self.running.planned)]
        unsure = history.ranges.unsure - asked.keys() - trial.params.keys()
        self.visited = {
            Avoid.LIKELY_REPEATS: Visited([*repeats, Node(self.running.likely)], unsure),
            Avoid.REPEATS: Visited(repeats),
            Avoid.FAILURES: Visited([stopped]),
            Avoid.NOTHING: Visited([]),
        }

    @cached_property
    def rng(self) -> np.random.Generator:
        """Drawn from the seed and the trial's number, so that a resumed study draws alike."""
        return np.random.default_rng([self.seed, self.number])

    @property
    def is_free(self) -> bool:
        """Whether only the finished trials narrow the choice."""
        constants = {name for name, known in self.distributions.items() if known.single()}
        return self.held.keys() <= constants and not len(self.pending)

    @cached_property
    def _held_point(self) -> np.ndarray:
        taken = self.space.values(self.trial.params, self.trial.distributions)
        return self.space.points([{**self.space.values(self.held), **taken}])

    def as_asked(self, points: np.ndarray) -> np.ndarray:
        """The points as the objective would see them: held values in, unused parameters out."""
        if self.held:
            points = np.where(np.isnan(self._held_point), points, self._held_point)
        return self.history.conditions.mask(points)

    def escape(self, plan: Params, avoid: Avoid) -> Params | None:
        """The plan or a near one that keeps away from this much, or None if there is none."""
        # With draws of its own, since a resumed study may search where an unbroken one need not.
        rng = np.random.default_rng([self.seed, self.number, 1 + avoid])
        return self.visited[avoid].escape(plan, self.held, self.distributions, rng)
