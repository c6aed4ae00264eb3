"""What the samplers share: reading a study, never repeating a setting, telling other workers."""

import abc
import copy
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from optuna_glowworm.checks import check_integer
from optuna_glowworm.pickles import Caching
from optuna_glowworm.samplers.design import design_value
from optuna_glowworm.samplers.plan import Plan, amended, first_untaken
from optuna_glowworm.samplers.turn import Avoid, Turn
from optuna_glowworm.studies._optuna import all_trials, fixed_by_sampler, study_key
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.space import axis_of
from optuna_glowworm.studies.tags import Tag, write_tag
from optuna_glowworm.studies.tried import Trees

_REMEMBERED_STUDIES = 4
_CLAIM_ATTEMPTS = 20

# A way to search one space, whose state follows from the history alone. It gives points in order
# of preference, of which the first untried one is taken, and the trial's tag.
Strategy = Callable[[Turn], tuple[Iterable[np.ndarray], Tag]]


@dataclass
class _Memory:
    """What is kept of one study, all of which could be worked out again.

    Attributes:
        plans: Those of the running trials, by number and time of start.
        used_up: The settings that were found to leave no other.
    """

    history: History
    seed: int
    epoch: int = -1
    strategy: Strategy | None = None
    plans: dict[tuple[int, datetime | None], Plan] = field(default_factory=dict)
    used_up: Trees | None = None

    def update(self, trials: list[FrozenTrial]) -> None:
        history = self.history
        history.update(trials)
        if self.epoch != history.epoch:
            self.epoch, self.strategy, self.used_up = history.epoch, None, None
        running = {trial.number for trial in history.unfinished}
        self.plans = {key: plan for key, plan in self.plans.items() if key[0] in running}


class StudySampler(Caching, BaseSampler):
    """A sampler whose only state is the study. A subclass supplies the strategy.

    A trial's values are chosen together, but handed out one by one. Optuna's relative sampling
    would fail the trial if a parameter's choices or scale were not the expected ones, and would
    not let the plan change when the objective does something unforeseen.
    """

    def __init__(self, seed: int | None) -> None:
        self._seed = None if seed is None else check_integer("seed", seed, 0)
        self._forget()

    @abc.abstractmethod
    def _strategy(self, history: History, seed: int) -> Strategy:
        """Called again whenever the space changes."""

    def _unplanned(self, turn: Turn, name: str) -> float:
        """A well-spread value for a parameter that no finished trial has had."""
        axis, before = axis_of(turn.distributions[name]), turn.trial.distributions.values()
        return design_value(turn.seed, turn.number, name, axis, before)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        self._check_objectives(study)
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        trial = copy.copy(trial)
        trial.params, trial.distributions = dict(trial.params), dict(trial.distributions)
        for name, distribution in search_space.items():
            trial.params[name] = self.sample_independent(study, trial, name, distribution)
            trial.distributions[name] = distribution
        return {name: trial.params[name] for name in search_space}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        self._check_objectives(study)
        key, own = (study_key(study), *study.directions), (trial.number, trial.datetime_start)
        with self._lock:
            memory = self._memories.get(key)
            plan = memory.plans.get(own, Plan()) if memory else Plan()
            if not plan.foresaw(trial, param_name, param_distribution):
                # Out of the cache while it changes, so that Ctrl-C cannot leave it half done.
                memory = self._recall(study, self._memories.pop(key, None))
                plan = self._settle(memory, study, trial, plan, param_name, param_distribution)
                memory.plans[own], self._memories[key] = plan, memory
                if len(self._memories) > _REMEMBERED_STUDIES:
                    del self._memories[next(iter(self._memories))]
        return plan.params[param_name]

    def _check_objectives(self, study: Study) -> None:
        """Raise if the sampler cannot take so many."""

    def _recall(self, study: Study, memory: _Memory | None) -> _Memory:
        trials = all_trials(study)
        if memory is None or not memory.history.describes(trials):
            seed = secrets.randbits(63) if self._seed is None else self._seed
            memory = _Memory(History(study.directions), seed)
        memory.update(trials)
        return memory

    def _settle(
        self,
        memory: _Memory,
        study: Study,
        trial: FrozenTrial,
        plan: Plan,
        name: str,
        distribution: BaseDistribution,
    ) -> Plan:
        """A plan that has a value for this parameter, and that other workers have been told."""
        asked, fixed = {name: distribution}, fixed_by_sampler(study)
        view = memory.history, trial, asked, fixed, memory.seed
        turn, start = Turn(*view), plan
        for _ in range(_CLAIM_ATTEMPTS):
            told, plan = plan.tag if plan.params else None, start
            if memory.history.trials and not plan.proposed:
                plan = self._propose(memory, turn)
            if not plan.foresaw(trial, name, distribution):
                plan = amended(turn, plan, name, self._unplanned)
            if plan.tag == told:
                break
            write_tag(study, trial, plan.tag)
            # Another process may have claimed the same setting meanwhile. Each writes and then
            # reads, so at least one of the two sees the other, and gives way.
            memory.update(all_trials(study))
            turn = Turn(*view)
            if not turn.visited[plan.avoids].holds(plan.params):
                break
            turn.contested = True
        return plan

    def _propose(self, memory: _Memory, turn: Turn) -> Plan:
        memory.strategy = memory.strategy or self._strategy(memory.history, memory.seed)
        points, tag = memory.strategy(turn)
        tried = memory.history.tried()[0]
        at = Avoid.FAILURES if memory.used_up is tried else Avoid.LIKELY_REPEATS
        plan = first_untaken(turn, points, tag, at)
        if plan.avoids >= Avoid.FAILURES and turn.is_free:
            memory.used_up = tried
        return plan
