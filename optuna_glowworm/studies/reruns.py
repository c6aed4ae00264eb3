"""Trials that run an earlier trial's setting again, and the mark that they are stored with."""

from optuna import Study
from optuna.trial import FrozenTrial

from optuna_glowworm.studies._optuna import enqueue_with_system_attrs
from optuna_glowworm.studies.tags import read_attr

KEY = "optuna_glowworm:rerun"
VERSION = 1


def enqueue_rerun(study: Study, origin: FrozenTrial) -> None:
    """The origin's number is only for people to read: trials that are copied get new numbers."""
    mark = {"version": VERSION, "of": origin.number}
    enqueue_with_system_attrs(study, origin.params, {KEY: mark})


def is_rerun(trial: FrozenTrial) -> bool:
    return read_attr(trial, KEY, VERSION) is not None
