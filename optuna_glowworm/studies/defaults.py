"""The settings that the user gave a study before any sampler chose one."""

import math
from collections.abc import Iterable
from typing import Any

from optuna.trial import FrozenTrial

from optuna_glowworm.studies._optuna import ENQUEUED
from optuna_glowworm.studies.reruns import is_rerun


def enqueued(trial: FrozenTrial) -> dict[str, Any]:
    """The values that the trial was enqueued with."""
    return dict(trial.system_attrs.get(ENQUEUED, {}))


def _was_added(trial: FrozenTrial) -> bool:
    """`optuna.trial.create_trial` gives a trial no duration."""
    return trial.state.is_finished() and trial.datetime_start == trial.datetime_complete


def _start(trial: FrozenTrial, otherwise: float) -> float:
    """As a number, since only some storages and versions of Optuna give a time zone."""
    return trial.datetime_start.timestamp() if trial.datetime_start else otherwise


def defaults_among(trials: Iterable[FrozenTrial]) -> list[FrozenTrial]:
    """The trials that were enqueued or added before the first sampled one started."""
    given, first_sampled = [], math.inf
    for trial in trials:
        if not (enqueued(trial) or _was_added(trial)):
            first_sampled = min(first_sampled, _start(trial, math.inf))
        elif not is_rerun(trial):
            given.append(trial)
    return [trial for trial in given if _start(trial, -math.inf) <= first_sampled]
