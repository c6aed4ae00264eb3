"""Trials that are trained one at a time and without pauses: the base and the bold settings.

Such a trial is not queued, so no other can take its place, and it runs on over interruptions.
"""

import uuid
from typing import Any

import torch
from optuna.trial import FrozenTrial, TrialState, create_trial

from optuna_glowworm.detection.study.trained import SOLO, Trained, checkpoint_of
from optuna_glowworm.detection.training.loop import Diverged, State
from optuna_glowworm.detection.training.pausable import Training, load_training
from optuna_glowworm.detection.training.plateau import train_long
from optuna_glowworm.detection.training.scoring import with_retry
from optuna_glowworm.detection.training.seeds import derived_seed
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import WORTH_A_RESTART, Plan

# The trials' attributes: whether it has the known setting, what it is for, and how long it trains.
# One with no length is the base, which gets what the plan can spare.
BASE, ROLE, LENGTH = "base", "role", "length"
_CHECKPOINTS = 32  # in the whole budget; a kill loses what came after the last one


def solo_trials(job: Job, *states: TrialState) -> list[FrozenTrial]:
    return [trial for trial in job.study.get_trials(False, states) if SOLO in trial.user_attrs]


def begin(
    job: Job, setting: dict[str, Any], parent: Trained | None, state: State, attrs: dict[str, Any]
) -> None:
    """Its checkpoint comes first, so a mistake in the options does not bind the folder."""
    seed = derived_seed(job.settings.seed, len(job.study.get_trials(deepcopy=False)))
    start = job.load(parent) if parent else None
    detector = job.trainer.build(setting, seed, start)
    training = Training(detector, state, seed, parent.training if parent and start else [])
    training.costs = job.costs_of(detector) if job.settings.max_latency else {}
    known: dict[str, Any] = {"params": setting, "distributions": dict(job.trainer.recipe.space)}
    attrs = attrs | {SOLO: uuid.uuid4().hex}
    trial = create_trial(state=TrialState.RUNNING, user_attrs=attrs, **known)
    training.save(checkpoint_of(trial, job.shared))
    job.study.add_trial(trial)


def finish(job: Job, plan: Plan) -> None:
    """Train the trial that has begun here, if any, to its end."""
    if not (trial := _running(job)):
        return
    if not (training := _saved(job, trial)):
        job.study.tell(trial.number, state=TrialState.FAIL)
        return
    try:
        is_level = _train(job, plan, trial, training)
    except (Diverged, torch.OutOfMemoryError) as error:
        training, is_level = _saved(job, trial), True
        training = training if training and training.state.steps else None
        ending = "ends at its last checkpoint" if training else "is given up"
        job.say(f"Trial {trial.number} {ending}: {str(error).splitlines()[0]}")
    is_base, model = BASE in trial.user_attrs, None
    try:
        if training:
            model = with_retry(job.keep)(training, trial.number, is_base=is_base, is_level=is_level)
    except torch.OutOfMemoryError:
        if is_base:  # it is scored when the run resumes
            raise
        job.say(f"Trial {trial.number} is given up, as there is no memory to score it.")
    if model:
        job.study.tell(trial.number, job.objectives(model.value, model.costs))
    else:
        job.study.tell(trial.number, state=TrialState.PRUNED)
    checkpoint_of(trial, job.shared).unlink(missing_ok=True)
    job.save_time()


def score_checkpoint(job: Job) -> None:
    """Let an interrupted trial count with all that it has trained."""
    if (trial := _running(job)) and (training := _saved(job, trial)) and training.state.steps:
        job.keep(training, trial.number, is_base=BASE in trial.user_attrs, is_finished=False)


def _train(job: Job, plan: Plan, trial: FrozenTrial, training: Training) -> bool:
    state, length, left = training.state, trial.user_attrs.get(LENGTH), plan.for_base()
    if length:
        left = min(length * (1 - state.share), plan.left - plan.scoring)
    elif not (state.steps or training.before):  # too short a budget still gives a model
        left = max(left, job.left / 2, 0.1)
    elif not state.steps and left < WORTH_A_RESTART * job.used:
        left = 0  # the earlier weights are only scored

    def save() -> None:
        training.save(checkpoint_of(trial, job.shared))
        job.save_time()

    return left > 0 and train_long(
        job.trainer,
        training,
        job.length(left),
        save,
        n_checkpoints=round(_CHECKPOINTS * (length or job.budget) / job.budget),
        may_stop=not length and plan.n_trials > 1,
        label=trial.user_attrs.get(ROLE, "the known setting") if job.settings.progress else None,
    )


def _running(job: Job) -> FrozenTrial | None:
    """A worker on another machine cannot read this one's checkpoint, so it trains its own."""
    trials = solo_trials(job, TrialState.RUNNING)
    return next((trial for trial in trials if checkpoint_of(trial, job.shared).exists()), None)


def _saved(job: Job, trial: FrozenTrial) -> Training | None:
    return load_training(checkpoint_of(trial, job.shared), job.trainer.recipe, job.trainer.device)
