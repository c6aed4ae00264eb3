"""A trial's values: chosen together at its first parameter, and amended if it meets a surprise."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice, tee
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optuna_glowworm.samplers.turn import Avoid, Turn
from optuna_glowworm.studies.settings import Params, mark
from optuna_glowworm.studies.space import Share, axis_of, param_in, to_param, value_on
from optuna_glowworm.studies.tags import Tag
from optuna_glowworm.studies.visited import alternatives

# Gives a value, in Optuna's internal form, for a parameter that the plan did not foresee.
Unplanned = Callable[[Turn, str], float]


@dataclass(frozen=True)
class Plan:
    """It has values for all known parameters, though the objective may ask for only some.

    Attributes:
        params: The values, or for a floating range the share.
        distributions: The ranges that they were chosen from.
        tag: The same as other workers are told it.
        avoids: What the plan keeps away from.
        proposed: False while there was no finished trial to propose it from.
    """

    params: Params = field(default_factory=dict)
    distributions: Mapping[str, BaseDistribution] = field(default_factory=dict)
    tag: Tag = field(default_factory=lambda: Tag({}))
    avoids: Avoid = Avoid.NOTHING
    proposed: bool = False

    def foresaw(self, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> bool:
        """Whether the trial has gone as planned, up to asking for this parameter."""
        return (
            name in self.params
            and not isinstance(self.params[name], Share)
            and self.distributions.get(name) == distribution
            and trial.params.items() <= self.params.items()
        )


def _params_at(turn: Turn, point: np.ndarray) -> Params:
    params = turn.space.decode(point)
    for name in turn.space.floating.intersection(params):
        params[name] = Share(params[name])
    return {**params, **turn.held}


def _inside(distribution: BaseDistribution, param: Any) -> float | None:
    """The value in Optuna's internal form, or None if it lies outside the range."""
    value, axis = value_on(distribution, param), axis_of(distribution)
    return value if axis.low <= value <= axis.high else None


def _stored(turn: Turn, params: Params, ranges: Mapping[str, BaseDistribution]) -> dict[str, float]:
    """The values as a tag has them."""
    stored = {}
    for name in params.keys() & ranges.keys():
        param, distribution = params[name], ranges[name]
        if isinstance(param, Share):
            stored[name] = float(param)
        elif (value := _inside(distribution, param)) is not None:
            floats = name in turn.space.floating
            stored[name] = axis_of(distribution).share_of(value) if floats else value
    return dict(sorted(stored.items()))


def first_untaken(turn: Turn, points: Iterable[np.ndarray], tag: Tag, at: Avoid) -> Plan:
    """The plan for the first point that is not taken, or else for one near the very first.

    It avoids as much as it can, starting `at` that much.
    """
    degrees = [avoid for avoid in Avoid if avoid >= at]
    candidates = tee((_params_at(turn, point) for point in points), len(degrees) + 1)
    favourite = next(candidates[-1])
    for avoid, options in zip(degrees, candidates, strict=False):
        untaken = (params for params in options if not turn.visited[avoid].holds(params))
        if params := next(untaken, None) or turn.escape(favourite, avoid):
            ranges = turn.space.distributions
            return Plan(
                params, ranges, replace(tag, plan=_stored(turn, params, ranges)), avoid, True
            )
    raise AssertionError("Nothing is taken for a plan that avoids nothing.")


def _wanted(turn: Turn, plan: Plan, name: str, unplanned: Unplanned) -> Any:
    """The planned value if the range that is now asked for has it, or else a new one."""
    distribution = turn.distributions[name]
    axis = axis_of(distribution)
    planned = param_in(distribution, plan.params.get(name))
    value = _inside(distribution, planned) if name in plan.params else None
    if value is None:
        value = unplanned(turn, name)
    elif axis.step:
        value = axis.value_at(axis.share_of(value))
    return to_param(distribution, value)


def _least_crowded(turn: Turn, name: str, wanted: Any) -> Any:
    """Of the values near `wanted`, the one that leaves most room among the running trials."""
    mine = turn.trial.params.items()
    crowd = Counter(mark(p[name]) for p in turn.running.taken if name in p and mine <= p.items())
    near = islice(alternatives(turn.distributions[name], wanted, turn.rng), len(crowd) + 1)
    return min(near, key=lambda param: crowd[mark(param)])


def amended(turn: Turn, plan: Plan, name: str, unplanned: Unplanned) -> Plan:
    """The plan with a value for `name`, which is new or has a range that was not foreseen."""
    wanted = _wanted(turn, plan, name, unplanned)
    # Other workers' trials may have changed a range since the plan was made.
    valid = (n for n, known in plan.distributions.items() if known == turn.distributions.get(n))
    draft = {**{n: plan.params[n] for n in valid if n in plan.params}, **turn.held, name: wanted}
    for avoid in Avoid:
        if (params := turn.escape(draft, avoid)) is not None:
            break
        if avoid == Avoid.LIKELY_REPEATS and not plan.proposed:
            draft[name] = _least_crowded(turn, name, wanted)
    assert params is not None
    distribution = turn.distributions[name]
    news = {n: param for n, param in params.items() if param is not draft[n]}
    # A value that was drawn from a continuous range is one that no other worker can hit on.
    planned = name in plan.params and param_in(distribution, plan.params[name]) == params[name]
    if not planned and axis_of(distribution).levels:
        news[name] = params[name]
    tag = replace(plan.tag, plan={**plan.tag.plan, **_stored(turn, news, turn.distributions)})
    ranges = {**plan.distributions, **{n: turn.distributions[n] for n in (*news, name)}}
    return Plan(params, ranges, tag, avoid, plan.proposed)
