"""The only uses of Optuna's private API, and of what differs between its versions."""

from collections.abc import Hashable
from typing import Any

from optuna import Study
from optuna.samplers import PartialFixedSampler
from optuna.trial import FrozenTrial, Trial

# The system attribute in which `Study.enqueue_trial` keeps a trial's values.
ENQUEUED = "fixed_params"


def as_enqueued(params: dict[str, Any]) -> dict[str, Any]:
    """The system attributes of a trial that was enqueued with these values."""
    return {ENQUEUED: params}


def all_trials(study: Study) -> list[FrozenTrial]:
    """Every trial, by number. Under HyperbandPruner, `study.get_trials` gives only one bracket."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def study_key(study: Study) -> Hashable:
    """Tells apart the studies that are open now. Ids alone do not: in memory they are all 0."""
    return id(study._storage), study._study_id


def study_attrs(study: Study) -> dict[str, Any]:
    return study._storage.get_study_system_attrs(study._study_id)


def set_study_attr(study: Study, key: str, value: Any) -> None:
    study._storage.set_study_system_attr(study._study_id, key, value)


def set_system_attr(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    """Changing `trial.system_attrs` instead would be silently lost on a database."""
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def snapshot(trial: Trial) -> FrozenTrial:
    """A running trial as pruners see it. Its system attributes are read when first used."""
    return trial._get_latest_trial()


def fixed_by_sampler(study: Study) -> dict[str, Any]:
    """The values that a `PartialFixedSampler` gives every trial, unseen by the sampler in it."""
    fixed: dict[str, Any] = {}
    sampler = study.sampler
    while isinstance(sampler, PartialFixedSampler):
        fixed, sampler = {**sampler._fixed_params, **fixed}, sampler._base_sampler
    return fixed


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """Each constraint's value, which is at most 0 where it held."""
    if hasattr(FrozenTrial, "constraints"):
        return trial.constraints
    # Before 5.0 they are a list. A worker on a later Optuna writes one attribute for each.
    attrs, prefix = trial.system_attrs, "constraints:"
    listed = {str(place): value for place, value in enumerate(attrs.get("constraints") or ())}
    return listed | {k.removeprefix(prefix): v for k, v in attrs.items() if k.startswith(prefix)}


def set_constraint(trial: Trial, key: str, value: float) -> None:
    """`Trial.set_constraint` on any version, for a trial that has no other constraint."""
    if hasattr(trial, "set_constraint"):
        trial.set_constraint(key, value)
    else:
        set_system_attr(trial.study, snapshot(trial), "constraints", [value])
