"""The first step: the known setting trains until it levels off or its time is up.

Its model is the base, from whose weights all other settings start.
"""

from typing import Any

from optuna.trial import TrialState

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.study.trained import Trained, base_of
from optuna_glowworm.detection.training.loop import State
from optuna_glowworm.detection.training.space import middle, shrinking
from optuna_glowworm.detection.tuning import solo
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import WORTH_A_RESTART, Plan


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
    """Finish what was interrupted. Then begin the base, or add to it if the budget has grown."""
    solo.finish(job, plan)
    bases = [model for model in job.models() if model.is_base]
    if _is_due(job, plan, bases) and (setting := known_setting(job)):
        parent = bases[-1] if bases and not bases[-1].is_finished else base_of(bases)
        # It is for the search's smaller images, and only a model for crops takes any size.
        state = State(is_elastic=plan.n_trials > 1 and job.trainer.recipe.crops)
        solo.begin(job, setting, parent, state, {solo.BASE: True})
        solo.finish(job, plan)


def _is_due(job: Job, plan: Plan, bases: list[Trained]) -> bool:
    if any(solo.LENGTH not in t.user_attrs for t in solo.solo_trials(job, TrialState.PRUNED)):
        return False  # it failed before its first checkpoint, and would again
    if not bases:
        return not job.models()
    if not bases[-1].is_finished:  # its checkpoint is not here
        return True
    may_gain = plan.n_trials == 1 or not any(base.is_level for base in bases)
    is_open = bool(job.settings.minutes) or plan.n_tried < plan.n_trials
    return may_gain and is_open and plan.for_base() > WORTH_A_RESTART * job.used
