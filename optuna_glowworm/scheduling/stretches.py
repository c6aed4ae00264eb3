"""Beginning and ending the trial of a stretch, in an order that survives a kill at any point."""

from pathlib import Path
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial, TrialState, create_trial

from optuna_glowworm.scheduling._optuna import (
    RunTrial,
    altered,
    end_trial,
    reloaded,
    set_intermediate_value,
    start_trial,
    take_waiting,
)
from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.runs import RunHistory
from optuna_glowworm.studies import reports
from optuna_glowworm.studies._optuna import ENQUEUED
from optuna_glowworm.studies.jobs import KEY, RUN_ATTR, Stretch, stored, user_attrs, write_stretch


def _user_attrs(study: Study, stretch: Stretch, folder: Path) -> dict[str, Any]:
    return {RUN_ATTR: stretch.run, **user_attrs(study, stretch.stop, folder)}


def begin_waiting(
    study: Study, waiting: FrozenTrial, stretch: Stretch, folder: Path
) -> RunTrial | None:
    """The enqueued trial, unless another worker was quicker."""
    if not stretch.job:  # The record comes first, so that a kill cannot orphan the trial.
        write_stretch(study, waiting, stretch)
    if trial := take_waiting(study, waiting):
        if stretch.job:  # Another job's workers hold another lock, so only the winner may write.
            write_stretch(study, waiting, stretch)
        for name, value in _user_attrs(study, stretch, folder).items():
            trial.set_user_attr(name, value)
    return trial


def begin(study: Study, run: RunHistory | None, stretch: Stretch, folder: Path) -> RunTrial:
    """The trial for a run's next stretch, or for the first of a new run."""
    inherited: dict[str, Any] = {"user_attrs": {}}
    attrs = {KEY: stored(stretch)}
    if run is not None:
        before = run.trained[-1][1] if run.trained else run.latest
        names = ("params", "distributions", "user_attrs", "intermediate_values")
        inherited = {name: dict(getattr(before, name)) for name in names}
        # What a sampler noted, such as the cell of a grid, still holds. The results do not.
        renewed = ("optuna_glowworm", "constraints")
        attrs |= {k: v for k, v in before.system_attrs.items() if not k.startswith(renewed)}
        # Its enqueued values stay for as long as it has not been asked for them all.
        if run.trained and attrs.get(ENQUEUED, {}).keys() <= before.params.keys():
            attrs.pop(ENQUEUED, None)
    inherited["user_attrs"] |= _user_attrs(study, stretch, folder)
    # `create_trial` itself would refuse an enqueued value outside its range.
    template = altered(create_trial(state=TrialState.RUNNING, system_attrs=attrs), **inherited)
    return start_trial(study, template)


def end(
    study: Study,
    folders: Folders,
    run: RunHistory,
    trial: FrozenTrial,
    stretch: Stretch,
    steps: int,
) -> None:
    """Put the folder and the trial in order. If this is cut short, any worker can repeat it."""
    if stretch.values is None:
        folders.roll_back(stretch.run, stretch.start)
        if stretch.outcome == "outdated":
            folders.remove(stretch.run)
        state = TrialState.PRUNED if stretch.outcome == "pruned" else TrialState.FAIL
        study.tell(trial.number, state=state)
        return
    folders.drop_backup(stretch.run, stretch.start)
    if steps > 1:  # A single step has no curve, except for one that `train` itself reports.
        _write_curve(study, trial, [*(earlier for earlier, _ in run.trained), stretch])
    if stretch.stop == steps or stretch.is_finished:
        end_trial(study, trial, TrialState.COMPLETE, stretch.values)
    else:  # Optuna keeps a pruned trial's value only if there is one objective.
        only = stretch.values if len(stretch.values) == 1 else None
        end_trial(study, trial, TrialState.PRUNED, only)


def _write_curve(study: Study, trial: FrozenTrial, trained: list[Stretch]) -> None:
    values = trained[-1].values or []
    if len(values) == 1:  # The trial has inherited the earlier points.
        set_intermediate_value(study, trial, trained[-1].stop, values[0])
    elif len(values) <= reports.MOST_OBJECTIVES:
        for each in trained:
            reports.record(study, reloaded(study, trial), each.stop, each.values or [])
