"""The goal of a study with costs: a better loss under any ceiling that a user may have."""

from functools import partial

import numpy as np
from scipy.special import ndtr

from optuna_glowworm.guide.choice import Choice, log_improvement
from optuna_glowworm.guide.goals import least_ei, polish
from optuna_glowworm.model.front import at_bound, ceilings, non_dominated, spread_shares
from optuna_glowworm.model.scales import utility

_CEILINGS_FOR_EACH_COST = 24
# How far below the cheapest trial the ceilings reach, in deviations of the cost.
_REACH = 0.2
# Targets nearer than this give no usable slope.
_LEAST_STEP = 0.02
# A share of the best trial's utility. A front with less to gain is finished, or a single point.
_LEAST_GAIN = 1e-4
# A probe moves parameters by this share of their range, and is the best of this many. Probing ends
# when each cost has fallen by this share of the default's.
_PROBE, _PROBES, _CHEAPER = 0.35, 30, 0.3


def advance_front(choice: Choice) -> np.ndarray:
    """Gain the most utility under a random ceiling: improvement, times the chance of fitting."""
    posteriors, rng = choice.posteriors, choice.rng
    seen, n_costs = posteriors.seen, len(posteriors.costs)
    all_costs = np.column_stack([cost.targets[posteriors.rows] for cost in posteriors.costs])
    front = np.flatnonzero(non_dominated(np.column_stack([posteriors.targets, all_costs])))
    targets, costs = posteriors.targets[front], all_costs[front]
    known = np.sort(posteriors.loss.targets[: len(seen)][seen.valued])
    utilities = utility(np.sort(seen.losses[seen.valued]), seen.losses[posteriors.reference])
    utility_at = partial(np.interp, xp=known, fp=utilities)

    shares = (spread_shares(_CEILINGS_FOR_EACH_COST * n_costs, n_costs) + rng.random(n_costs)) % 1
    limits = ceilings(costs, np.asarray(utility_at(targets)), shares, _REACH)

    # Under each ceiling, utility is taken as linear from its incumbent to the best loss.
    useless = known[min(int(np.count_nonzero(utilities)), len(known) - 1)]
    incumbents = np.where((costs[:, None] <= limits).all(axis=2), targets[:, None], np.inf)
    incumbents = incumbents.min(axis=0, initial=max(useless, targets[0] + _LEAST_STEP))
    steps = np.maximum(incumbents - targets[0], _LEAST_STEP)
    slopes = np.maximum(utility_at(targets[0]) - utility_at(targets[0] + steps), 1e-9) / steps
    bounded = at_bound(posteriors.targets)

    def log_gain(candidates: np.ndarray) -> np.ndarray:
        mean, sd = (part[:, None] for part in posteriors.loss.posterior.predict(candidates))
        beyond = np.exp(log_improvement(targets[0] - mean, sd)) if bounded else 0
        gains = slopes * (np.exp(log_improvement(incumbents - mean, sd)) - beyond)
        for cost, limit in zip(posteriors.costs, limits.T, strict=True):
            mean, sd = cost.posterior.predict(candidates)
            gains *= ndtr((limit - mean[:, None]) / np.hypot(sd, cost.posterior.noise_sd)[:, None])
        return np.asarray(np.log(np.maximum(gains.mean(axis=1), 1e-300)))

    # A front of one point has no slope to follow, so it must promise more than a mere repeat does.
    repeat = np.exp(log_gain(posteriors.points[front])[0]) if len(front) == 1 else 0
    least_gain = 0 if posteriors.few else _LEAST_GAIN + repeat
    return choice.maximise(log_gain, rng.permutation(front), least_gain)


def probe_costs(choice: Choice) -> np.ndarray:
    """Move half of a default's parameters at a time, down and then up, until a cost falls.

    The model cannot learn which parameter sets a cost before that one has moved, and small moves
    on a few axes may take many trials to hit on it.
    """
    posteriors, rng = choice.posteriors, choice.rng
    cube, seen = posteriors.cube, posteriors.seen
    points, costs = seen.points[seen.valued], seen.values[seen.valued, 1:]
    # With no cost at all, this is true.
    has_fallen = (costs < costs[0] - _CHEAPER * np.abs(costs[0])).any(axis=0).all()
    if has_fallen or not (choice.has_default and posteriors.few):
        return points[:0]
    start, tried = points[0], np.vstack([seen.points, posteriors.pending])
    for sign in (-1, 1):
        end = cube.snap(
            start + sign * np.where(cube.categorical, 1, np.maximum(_PROBE, 1 / cube.levels))
        )
        untried = ~(sign * (tried - end) > -1e-9).any(axis=0) & ~np.isnan(start)
        if untried.any():
            lots = np.where(untried, rng.random((_PROBES, cube.dim)), np.inf)
            moved = untried & (lots.argsort(axis=1).argsort(axis=1) < cube.varies.sum() / 2)
            moves = np.where(moved, end, choice.starts(0, _PROBES))
            scores = choice.rate(moves, lambda shown: -posteriors.loss.posterior.predict(shown)[0])
            return moves[np.argsort(-scores, kind="stable")]
    return points[:0]


def raise_top(choice: Choice) -> np.ndarray:
    """Beat the best loss at any cost, unless it looks like a bound."""
    targets = choice.posteriors.targets
    return targets[:0] if at_bound(targets) else polish(choice, least_ei(choice))
