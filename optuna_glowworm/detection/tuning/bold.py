"""The second step: a few bold changes to the base, and more time for one that beats it.

A sampler would take dozens of trainings to come upon them.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from optuna_glowworm.detection.study.trained import Trained, base_of, leader_of
from optuna_glowworm.detection.training.loop import State
from optuna_glowworm.detection.training.space import SIZE, TURN, relatives, resized
from optuna_glowworm.detection.tuning import solo
from optuna_glowworm.detection.tuning.choice import CLEARLY_CHEAPER, LEAST_SHARE, choose_peaks
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import Plan
from optuna_glowworm.detection.tuning.solo import BASE, LENGTH, ROLE

# The share of its learning rate that a setting reaches when it starts from the base. The whole
# rate would undo what it inherits, and one that the base has been trained for only has to settle.
RATE, _SETTLING_RATE, WARM_UP = 0.5, 0.12, 0.04
# Shares of the base's cost: the most for a cheaper model, and that at which no more are tried.
_WORTH_TRYING, _CHEAP_ENOUGH = 0.8, 0.64
_LARGER = 1.4  # times the base's image size
_LEADER_SHARE = 0.6  # of the time that is left

# Its role, its parent, its setting, and whether it has something new to learn.
_Bold = tuple[str, Trained, dict[str, Any], bool]


def try_bold_settings(job: Job, plan: Plan) -> None:
    """Each is tried once on each base. They leave the sampler about half of the trials."""
    ended = _ended(job)
    bases = [place for place, attrs in enumerate(ended) if LENGTH not in attrs]
    if not bases or not (base := base_of(job.models_at_hand())):
        return
    tried, usual = {attrs[ROLE] for attrs in ended[bases[-1] + 1 :]}, plan.for_search().length
    # A cheaper model is of use even if it has only half of its training.
    for least, settings in ((0.5, _cheaper(job, base)), (1, _stronger(job, base))):
        for role, parent, setting, is_new in settings:
            length = usual * (1 + is_new)
            if plan.n_tried > plan.n_trials / 2 or least * length + plan.scoring > plan.left:
                return
            if role not in tried:
                marks = {BASE: True} if setting == base.params else {}
                state = State(RATE if is_new else _SETTLING_RATE, WARM_UP)
                solo.begin(job, setting, parent, state, {ROLE: role, LENGTH: length} | marks)
                solo.finish(job, plan)


def train_leader(job: Job, plan: Plan) -> None:
    """Once for each budget, the best setting trains on if it clearly beats the base."""
    leader, length = leader_of(job.models_at_hand()), _LEADER_SHARE * (plan.left - plan.scoring)
    if not leader or leader.is_base or any(a.get("budget") == job.budget for a in _ended(job)):
        return
    if plan.n_tried < plan.n_trials and length > plan.for_search().length:
        attrs = {ROLE: "the leader", LENGTH: length, "budget": job.budget}
        solo.begin(job, leader.params, leader, State(RATE, WARM_UP), attrs)
        solo.finish(job, plan)


def _ended(job: Job) -> list[dict[str, Any]]:
    return [t.user_attrs for t in solo.solo_trials(job, TrialState.COMPLETE, TrialState.PRUNED)]


def _cheaper(job: Job, base: Trained) -> Iterator[_Bold]:
    space: Mapping[str, Any] = job.trainer.recipe.space
    cost, start, shares = job.cost or "", job.load(base), [1.0]
    path = relatives(base.params, {n: space[n] for n in space if n != SIZE or cost == "latency_ms"})
    while _lacks_cheaper(job, base, shares) and (setting := next(path, None)):
        relative = job.trainer.build(setting, 0, start)
        most = min(_WORTH_TRYING, CLEARLY_CHEAPER * shares[-1]) * base.costs[cost]
        if job.costs_of(relative)[cost] <= most:
            is_cut = any(setting[name] != base.params[name] for name in setting.keys() - {SIZE})
            yield f"cheaper model {len(shares)}", base, setting, is_cut
            # Timings vary, and now that it is trained this gives the one that will be listed.
            shares.append(job.costs_of(relative)[cost] / base.costs[cost])


def _lacks_cheaper(job: Job, base: Trained, shares: list[float]) -> bool:
    """One model may put another off the list of peaks, and then a third may be worth trying."""
    cost, peaks = job.cost or "", choose_peaks(job, len(job.models()))
    listed = [peak.costs[cost] / base.costs[cost] for peak, _ in peaks]
    is_served = sum(share < 1 for share in listed) > 1 and min(listed) <= _CHEAP_ENOUGH
    cheapest = min(job.models(), key=lambda model: model.costs[cost])
    has_hope = len(shares) <= 3 and cheapest.value >= LEAST_SHARE * base.value
    return shares[-1] > _CHEAP_ENOUGH or (has_hope and not is_served)


def _stronger(job: Job, base: Trained) -> Iterator[_Bold]:
    space: Mapping[str, Any] = job.trainer.recipe.space
    if base.is_level:  # it stopped at a high rate, so any other would gain by settling alone
        yield "the known setting, settling", base, base.params, False
    if isinstance(axis := space.get(TURN), FloatDistribution) and base.params[TURN] < axis.high:
        yield "turned images", base, base.params | {TURN: axis.high}, True
    # A lead that may be luck is enough here, as no choice of the user's rests on it.
    alike = (model for model in job.models_at_hand() if model.network == base.network)
    parent = max([base, *alike], key=lambda model: model.value)
    larger = resized(parent.params, space, _LARGER)
    if larger != parent.params and not job.settings.max_latency:
        yield "larger images", parent, larger, True
