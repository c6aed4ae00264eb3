"""What `tune` stores in a study: one record for each job, and one with each trial."""

import json
from dataclasses import asdict, dataclass
from typing import Any, Literal

from optuna import Study
from optuna.trial import FrozenTrial

from optuna_glowworm.scheduling._optuna import set_study_attr, study_attrs
from optuna_glowworm.studies._optuna import set_system_attr

KEY = "optuna_glowworm:tune"
VERSION = 1

# `train` returned values; it returned NaN; it raised `TrialPruned`; it raised anything else; its
# process was interrupted; its process was killed.
Outcome = Literal["trained", "diverged", "pruned", "raised", "interrupted", "killed"]


@dataclass(frozen=True)
class Job:
    """What all calls of `tune` on one study and folder share.

    Attributes:
        token: A random name, which the folder holds too.
        steps: The length of a full training.
        folder: Where the folder was at first. It is only for messages, so the folder may move.
        first_run: The runs before this one belong to brackets that have ended.
        name: Empty, unless workers with different folders each have a job in this study.
    """

    token: str
    steps: int
    folder: str
    first_run: int = 0
    name: str = ""


@dataclass(frozen=True)
class Stretch:
    """One call of `train`, which is one trial.

    Attributes:
        run: The run's number, which all the trials of one setting share.
        start: The step at which it began.
        stop: The step at which it was to pause.
        worker: The name of the call of `tune` that trained it.
        begun: The time that had been used when it began.
        outcome: None while it runs.
        seconds: How long it took.
        values: What `train` returned.
        job: The name of its job.
    """

    run: int
    start: int
    stop: int
    worker: str
    begun: float
    outcome: Outcome | None = None
    seconds: float = 0.0
    values: list[float] | None = None
    job: str = ""


def stored(record: Job | Stretch) -> dict[str, Any]:
    return {"version": VERSION, **asdict(record)}


def fields_of(record: Any, what: str) -> dict[str, Any]:
    """A stored record's fields, once its version is known to be one that can be read."""
    version = record.get("version") if isinstance(record, dict) else None
    if version != VERSION:
        raise ValueError(
            f"{what} was stored by tune in format version {json.dumps(version)}, and this release "
            f"of optuna-glowworm reads version {VERSION}. Upgrade optuna-glowworm to go on."
        )
    return {name: value for name, value in record.items() if name != "version"}


def read_job(study: Study, name: str) -> Job | None:
    record = study_attrs(study).get(KEY + name)
    return None if record is None else Job(**fields_of(record, f"The study {study.study_name!r}"))


def write_job(study: Study, job: Job) -> None:
    set_study_attr(study, KEY + job.name, stored(job))


def read_stretch(trial: FrozenTrial) -> Stretch | None:
    record = trial.system_attrs.get(KEY)
    return None if record is None else Stretch(**fields_of(record, f"Trial {trial.number}"))


def write_stretch(study: Study, trial: FrozenTrial, stretch: Stretch) -> None:
    """Once its outcome is written a stretch counts, whatever then happens to its worker."""
    set_system_attr(study, trial, KEY, stored(stretch))
