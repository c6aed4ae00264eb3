"""The uses of Optuna's private API that only `tune` needs."""

import copy
import json
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.pruners import NopPruner
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, Trial, TrialState


class NewParameter(Exception):
    """Ends a call of `train` that asks for a parameter which its checkpoint knows nothing of."""


class RunTrial(Trial):
    """A trial whose values may have been through a storage, which gives tuples back as lists.

    Attributes:
        is_closed: Whether it refuses parameters that it does not have yet.
        refused: The one that it has refused, for `train` may swallow the error.
    """

    is_closed = False
    refused: str | None = None

    def _suggest(self, name: str, distribution: BaseDistribution) -> Any:
        own = self._cached_frozen_trial
        if self.is_closed and name not in own.params and not distribution.single():
            self.refused = name
            raise NewParameter(name)
        if isinstance(distribution, CategoricalDistribution):
            choices = {_as_stored(choice): choice for choice in distribution.choices}
            for params in (own.params, self._fixed_params):
                if name in params:
                    params[name] = choices.get(_as_stored(params[name]), params[name])
            if [*map(_as_stored, getattr(own.distributions.get(name), "choices", ()))] == [
                *choices
            ]:
                own.distributions[name] = distribution
        return super()._suggest(name, distribution)


def _as_stored(choice: Any) -> str:
    return json.dumps(choice, default=repr)


def as_run_trial(trial: Trial) -> Trial:
    """The trial that `Study.optimize` has made, with tuples among its enqueued values restored."""
    trial.__class__ = RunTrial
    return trial


def database_of(study: Study) -> str | None:
    """Such as "postgresql", or "memory" if no other process can open it. None for other kinds."""
    storage = getattr(study._storage, "_backend", study._storage)
    if url := getattr(getattr(storage, "engine", None), "url", None):
        is_in_memory = url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:")
        return "memory" if is_in_memory else str(url.get_backend_name())
    return "memory" if isinstance(storage, InMemoryStorage) else None


def start_trial(study: Study, template: FrozenTrial) -> RunTrial:
    """A running trial that has its attributes from the first moment, and that no one else gets."""
    return RunTrial(study, study._storage.create_new_trial(study._study_id, template))


def take_waiting(study: Study, waiting: FrozenTrial) -> RunTrial | None:
    """`Study.ask` for this very trial. None if another worker was quicker."""
    taken = study._storage.set_trial_state_values(waiting._trial_id, TrialState.RUNNING)
    return RunTrial(study, waiting._trial_id) if taken else None


def set_intermediate_value(study: Study, trial: FrozenTrial, step: int, value: float) -> None:
    """`Trial.report`, for a trial of any worker, and in place of what `train` reported there."""
    study._storage.set_trial_intermediate_value(trial._trial_id, step, value)


def end_trial(
    study: Study, trial: FrozenTrial, state: TrialState, values: list[float] | None
) -> None:
    """`Study.tell` for a trial that has just been read, without reading it twice more."""
    try:
        study.sampler.after_trial(study, trial, state, values)
    finally:
        study._storage.set_trial_state_values(trial._trial_id, state, values)


def reloaded(study: Study, trial: FrozenTrial) -> FrozenTrial:
    return study._storage.get_trial(trial._trial_id)


def with_sampler(study: Study, sampler: BaseSampler, stop: Callable[[], None]) -> Study:
    """The same study, with another sampler, no pruner and another `stop`."""
    other = copy.copy(study)
    other.sampler, other.pruner = sampler, NopPruner()
    other.stop = stop  # type: ignore[method-assign]
    return other


@contextmanager
def stoppable(study: Study) -> Iterator[Callable[[], bool]]:
    """Lets `study.stop` be called, and yields a function that says whether it was."""
    before = study._thread_local.in_optimize_loop
    study._thread_local.in_optimize_loop, study._stop_flag = True, False
    try:
        yield lambda: study._stop_flag
    finally:
        study._thread_local.in_optimize_loop = before


class _ShownStorage:
    """A storage that lists other trials than it holds. Everything else goes to the real one."""

    def __init__(self, storage: Any, trials: Callable[[], list[FrozenTrial]]) -> None:
        self._real, self._trials = storage, trials

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def get_all_trials(
        self, study_id: int, deepcopy: bool = True, states: Container[TrialState] | None = None
    ) -> list[FrozenTrial]:
        trials = [each for each in self._trials() if states is None or each.state in states]
        return copy.deepcopy(trials) if deepcopy else trials


def showing(
    study: Study, trials: Callable[[], list[FrozenTrial]], stop: Callable[[], None]
) -> Study:
    """The same study as a sampler is to see it: with these trials."""
    view = with_sampler(study, study.sampler, stop)
    view._storage = _ShownStorage(study._storage, trials)  # type: ignore[assignment]
    return view


def forget_trials(study: Study) -> None:
    """Optuna's samplers read the trials once for each new one, and `Study.ask` resets that."""
    study._thread_local.cached_all_trials = None


def altered(trial: FrozenTrial, **changes: Any) -> FrozenTrial:
    """A shallow copy with these attributes changed."""
    trial = copy.copy(trial)
    for name, value in changes.items():
        setattr(trial, name, value)
    return trial
