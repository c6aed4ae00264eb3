"""The first step: the known setting trains until it levels off or its time is up.

Its model is the base, from whose weights the search starts.
"""

from pathlib import Path
from typing import Any

import torch
from optuna.trial import FrozenTrial, TrialState, create_trial

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.stored import identity
from optuna_glowworm.detection.study.trained import Trained, base_of
from optuna_glowworm.detection.training.loop import Diverged, Length, State
from optuna_glowworm.detection.training.pausable import Training, load_training
from optuna_glowworm.detection.training.plateau import train_long
from optuna_glowworm.detection.training.scoring import with_retry
from optuna_glowworm.detection.training.seeds import derived_seed
from optuna_glowworm.detection.training.space import middle, shrinking
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import Plan

BASE = "base"  # the attribute of the trials that train the known setting
FIRST_STEP = "first step"  # and of those that do so here; it names their checkpoints' folder
_WORTH_A_RESTART = 0.25  # share of its training so far; less would only unsettle a finished base


def known_setting(job: Job) -> dict[str, Any] | None:
    """The base's setting, or else the recipe's, made smaller if it is over the ceiling.

    The middle of the space stands in for what the recipe leaves out.
    """
    recipe, latencies = job.trainer.recipe, []
    if bases := [model for model in job.models() if model.is_base]:
        return bases[-1].params
    if recipe.start is None and job.setup["epochs"]:
        return None
    for setting in shrinking(middle(recipe) | dict(recipe.start or {}), recipe.space):
        costs = job.costs_of(job.trainer.build(setting, 0)) if job.settings.max_latency else {}
        if job.is_allowed(costs):
            return setting
        latencies.append(costs["latency_ms"])
    if recipe.start is None:
        return None  # another of its choices may be faster
    raise too_slow(job, latencies)


def too_slow(job: Job, latencies: list[float]) -> DetectionError:
    return DetectionError(
        f"none of {len(latencies)} settings ran within {job.settings.max_latency:g} ms, and the "
        f"fastest took {min(latencies):.2f} ms; raise --max-latency"
    )


def train_base(job: Job, plan: Plan) -> None:
    """Begin the base's training, go on with it, or add to it if the budget has grown."""
    bases = [model for model in job.models() if model.is_base]
    parent = bases[-1] if bases and not bases[-1].is_finished else base_of(bases)
    if not _running(job) and _is_due(job, plan, parent) and (setting := known_setting(job)):
        job.trainer.build(setting, 0)  # a mistake in the options must not bind the folder
        attrs = {BASE: True, FIRST_STEP: identity(job.shared)}
        known: dict[str, Any] = {"params": setting, "distributions": dict(job.trainer.recipe.space)}
        # The trial is not queued, so no other can take its place. It runs on over interruptions.
        job.study.add_trial(create_trial(state=TrialState.RUNNING, user_attrs=attrs, **known))
    if not (trial := _running(job)):
        return
    if not (training := _saved(job, trial)):
        seed = derived_seed(job.settings.seed, trial.number)
        start = job.load(parent) if parent else None
        detector = job.trainer.build(trial.params, seed, start)
        training = Training(detector, State(), seed, parent.training if parent and start else [])
    training.costs = job.costs_of(training.detector) if job.settings.max_latency else {}
    try:
        is_level = _train(job, plan, training, _checkpoint(job, trial))
    except (Diverged, torch.OutOfMemoryError) as error:
        training, is_level = _saved(job, trial), True
        ending = "ends at its last checkpoint" if training else "is given up"
        job.say(f"Trial {trial.number} {ending}: {str(error).splitlines()[0]}")
    if training:
        model = with_retry(job.keep)(training, trial.number, is_base=True, is_level=is_level)
        job.study.tell(trial.number, job.objectives(model.value or 0, model.costs))
    else:
        job.study.tell(trial.number, state=TrialState.PRUNED)
    _checkpoint(job, trial).unlink(missing_ok=True)


def score_checkpoint(job: Job) -> None:
    """Let an interrupted base count with all that it has trained."""
    if (trial := _running(job)) and (training := _saved(job, trial)):
        job.keep(training, trial.number, is_base=True, is_finished=False)


def _train(job: Job, plan: Plan, training: Training, path: Path) -> bool:
    epochs, seconds = plan.for_base(sum(step["epochs"] for step in training.before))
    if not (training.state.steps or training.before):  # too short a budget still gives a model
        seconds = max(seconds, job.seconds_left / 2, 0.1)
    elif not training.state.steps and seconds < _WORTH_A_RESTART * job.seconds_used:
        seconds = 0  # the earlier weights are only scored

    def save() -> None:
        training.save(path)
        job.save_time()

    length, shown = Length(max(epochs, 1), seconds), job.settings.progress
    may_stop = bool(job.settings.minutes) and plan.n_trials > 1
    return train_long(job.trainer, training, length, save, may_stop=may_stop, progress=shown)


def _is_due(job: Job, plan: Plan, base: Trained | None) -> bool:
    if _first_steps(job, TrialState.PRUNED):
        return False  # it failed before its first checkpoint, and would again
    if base is None or not base.is_finished:
        return base is not None or not job.models()  # an earlier release left it unfinished
    epochs, seconds = plan.for_base(base.epochs)
    if not job.settings.minutes:
        return plan.n_tried < plan.n_trials and epochs > _WORTH_A_RESTART * base.epochs
    may_gain = plan.n_trials == 1 or not base.is_level
    return may_gain and seconds > _WORTH_A_RESTART * job.seconds_used


def _first_steps(job: Job, state: TrialState) -> list[FrozenTrial]:
    return [t for t in job.study.get_trials(False, [state]) if FIRST_STEP in t.user_attrs]


def _running(job: Job) -> FrozenTrial | None:
    """A worker on another machine cannot read this base's weights, so it trains one of its own."""
    trials, own = _first_steps(job, TrialState.RUNNING), identity(job.shared)
    return next((trial for trial in trials if trial.user_attrs[FIRST_STEP] == own), None)


def _checkpoint(job: Job, trial: FrozenTrial) -> Path:
    return job.shared / "weights" / f"checkpoint-{trial.number}.pt"


def _saved(job: Job, trial: FrozenTrial) -> Training | None:
    return load_training(_checkpoint(job, trial), job.trainer.recipe, job.trainer.device)
