"""The goal of a study with costs: a better loss under any ceiling that a user may have."""

from functools import partial

import numpy as np
from scipy.special import ndtr

from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.guide.goals import least_ei, polish
from optuna_glowworm.model.front import at_bound, ceilings, non_dominated, spread_shares
from optuna_glowworm.model.improvement import log_improvement
from optuna_glowworm.model.scales import utility

_CEILINGS_FOR_EACH_COST = 24
# How far below the cheapest trial the ceilings reach, in deviations of the cost.
_REACH = 0.2
# Levels nearer than this give no usable slope.
_LEAST_STEP = 0.02
# A share of the best trial's utility. A front with less to gain is finished, or a single point.
_LEAST_GAIN = 1e-4


def advance_front(choice: Choice) -> np.ndarray:
    """Gain the most utility under a random ceiling: improvement, times the chance of fitting."""
    beliefs, rng = choice.beliefs, choice.rng
    swarm, seen, n_costs = beliefs.swarm, beliefs.seen, len(beliefs.costs)
    all_costs = np.column_stack([cost.targets[beliefs.rows] for cost in beliefs.costs])
    front = np.flatnonzero(non_dominated(np.column_stack([swarm.levels, all_costs])))
    levels, costs = swarm.levels[front], all_costs[front]
    known = np.sort(beliefs.loss.targets[: len(seen)][seen.valued])
    utilities = utility(np.sort(seen.losses[seen.valued]), seen.losses[beliefs.reference])
    utility_at = partial(np.interp, xp=known, fp=utilities)

    shares = (spread_shares(_CEILINGS_FOR_EACH_COST * n_costs, n_costs) + rng.random(n_costs)) % 1
    limits = ceilings(costs, np.asarray(utility_at(levels)), shares, _REACH)

    # Under each ceiling, utility is taken as linear from its incumbent to the best loss.
    useless = known[min(int(np.count_nonzero(utilities)), len(known) - 1)]
    incumbents = np.where((costs[:, None] <= limits).all(axis=2), levels[:, None], np.inf)
    incumbents = incumbents.min(axis=0, initial=max(useless, levels[0] + _LEAST_STEP))
    steps = np.maximum(incumbents - levels[0], _LEAST_STEP)
    slopes = np.maximum(utility_at(levels[0]) - utility_at(levels[0] + steps), 1e-9) / steps
    bounded = at_bound(swarm.levels)

    def log_gain(candidates: np.ndarray) -> np.ndarray:
        mean, sd = (part[:, None] for part in beliefs.loss.posterior.predict(candidates))
        beyond = np.exp(log_improvement(levels[0] - mean, sd)) if bounded else 0
        gains = slopes * (np.exp(log_improvement(incumbents - mean, sd)) - beyond)
        for cost, limit in zip(beliefs.costs, limits.T, strict=True):
            mean, sd = cost.posterior.predict(candidates)
            gains *= ndtr((limit - mean[:, None]) / np.hypot(sd, cost.posterior.noise_sd)[:, None])
        return np.asarray(np.log(np.maximum(gains.mean(axis=1), 1e-300)))

    least_gain = 0 if beliefs.few else _LEAST_GAIN
    return choice.rank(choice.moves(rng.permutation(front)), log_gain, least_gain)


def raise_top(choice: Choice) -> np.ndarray:
    """Beat the best loss at any cost, unless it looks like a bound."""
    swarm = choice.beliefs.swarm
    return swarm.points[:0] if at_bound(swarm.levels) else polish(choice, least_ei(choice))
