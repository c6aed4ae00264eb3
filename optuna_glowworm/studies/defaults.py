"""The settings that the user gave a study before any sampler chose one."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from optuna.trial import FrozenTrial

from optuna_glowworm.studies.reruns import is_rerun


def enqueued(trial: FrozenTrial) -> dict[str, Any]:
    """The values that the trial was enqueued with."""
    return dict(trial.system_attrs.get("fixed_params", {}))


def _was_added(trial: FrozenTrial) -> bool:
    """`optuna.trial.create_trial` gives a trial no duration."""
    return trial.state.is_finished() and trial.datetime_start == trial.datetime_complete


def defaults_among(trials: Iterable[FrozenTrial]) -> list[FrozenTrial]:
    """The trials that were enqueued or added before the first sampled one started."""
    given, first_sampled = [], datetime.max
    for trial in trials:
        if not (enqueued(trial) or _was_added(trial)):
            first_sampled = min(first_sampled, trial.datetime_start or datetime.max)
        elif not is_rerun(trial):
            given.append(trial)
    return [trial for trial in given if (trial.datetime_start or datetime.min) <= first_sampled]
