"""Trials that run an earlier trial's setting again, and the mark that they are stored with."""

from optuna import Study
from optuna.trial import FrozenTrial, TrialState, create_trial

from optuna_glowworm.studies._optuna import as_enqueued
from optuna_glowworm.studies.tags import read_attr

KEY = "optuna_glowworm:rerun"
VERSION = 1


def enqueue_rerun(study: Study, origin: FrozenTrial) -> None:
    """`Study.enqueue_trial`, with a mark that is there before any worker takes the trial."""
    # The origin's number is only for people to read: trials that are copied get new numbers.
    attrs = as_enqueued(origin.params) | {KEY: {"version": VERSION, "of": origin.number}}
    study.add_trial(create_trial(state=TrialState.WAITING, system_attrs=attrs))


def is_rerun(trial: FrozenTrial) -> bool:
    return read_attr(trial, KEY, VERSION) is not None
