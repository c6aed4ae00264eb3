"""What one trial may be spent on.

A goal is a function from the `Choice` to candidates, best first. It returns none to pass its turn.
"""

from collections.abc import Callable

import numpy as np

from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.guide.moves import switch
from optuna_glowworm.model.reference import quantile

Goal = Callable[[Choice], np.ndarray]

# Shares of `Glowworms.span`. A summit this near the best is known well enough to fence off.
_KNOWN = 0.3
# A smaller expected gain is not worth a trial.
_LEAST_EI = 7e-4
# With a smaller posterior deviation, the model's verdict on a category stands.
_LEAST_SD = 0.15
# The least and the greatest share of the space that is fenced off round the known summits.
_FENCED = (0.1, 0.7)
_OUT_OF_REACH = -1e3
# A basin must promise this quantile of the reference.
_DECENT = 0.1


def least_ei(choice: Choice) -> float:
    """A goal that expects less passes its turn."""
    swarm = choice.beliefs.swarm
    # On rough ground an untried neighbour may win by luck, however sure the model's mean is.
    return _LEAST_EI * swarm.span - 0.1 * swarm.process.noise_sd


def polish(choice: Choice, least_gain: float = 0.0) -> np.ndarray:
    """Beat the best value."""
    levels = choice.beliefs.swarm.levels
    return choice.beat(lambda _: levels[0], np.arange(len(levels))[: choice.n_peaks], least_gain)


def enter_set(choice: Choice) -> np.ndarray:
    """Beat the best member of the set nearby or, if none is near, the last."""
    swarm, members = choice.beliefs.swarm, choice.leaders[: choice.n_peaks]

    def threshold(candidates: np.ndarray) -> np.ndarray:
        near = choice.spacing.near(candidates, swarm.points[members])
        return np.asarray(np.where(near, swarm.levels[members], choice.last_level).min(axis=1))

    return choice.beat(threshold, choice.leaders, least_ei(choice))


def climb(choice: Choice) -> np.ndarray:
    """Beat the top of a basin that promises a decent level."""
    swarm = choice.beliefs.swarm
    reference = choice.beliefs.loss.targets[choice.beliefs.reference]
    decent = max(quantile(reference, _DECENT), swarm.levels[0])

    def threshold(candidates: np.ndarray) -> np.ndarray:
        nearest = swarm.process.gaps_to(candidates)[:, swarm.rows].argmin(axis=1)
        return np.asarray(np.minimum(swarm.levels[swarm.tops[nearest]], decent))

    return choice.beat(threshold, np.unique(swarm.tops))


def explore(choice: Choice) -> np.ndarray:
    """Fence off a share of the space round the strong summits, and beat all outside.

    So the foot of an unknown hill is climbed, although a known one's slope is better.
    """
    swarm = choice.beliefs.swarm
    sample, share = choice.admit(swarm.cube.random(choice.rng, 40)), choice.rng.uniform(*_FENCED)
    tops = np.unique(swarm.tops)
    known = tops[swarm.levels[tops] <= swarm.levels[0] + _KNOWN * swarm.span]
    columns = swarm.rows[known]
    fence = np.quantile(swarm.process.gaps_to(sample)[:, columns].min(axis=1), share)
    outside = np.flatnonzero(swarm.gaps[:, known].min(axis=1) >= fence)[:4]
    level = swarm.levels[outside[0]] if len(outside) else 0.0

    def threshold(candidates: np.ndarray) -> np.ndarray:
        gaps = swarm.process.gaps_to(candidates)[:, columns]
        return np.where(gaps.min(axis=1) < fence, _OUT_OF_REACH, level)

    return choice.beat(threshold, outside if len(outside) else choice.leaders)


def second_chance(choice: Choice) -> np.ndarray:
    """The best setting with one category switched, where the posterior is widest.

    Otherwise a choice that was once tried in bad company would never be tried again.
    """
    swarm, rng = choice.beliefs.swarm, choice.rng
    if not swarm.cube.categorical.any():
        return swarm.points[:0]
    candidates = switch(swarm.cube, rng, swarm.parents(np.zeros(100, dtype=int), rng))
    shown = choice.admit(candidates)
    sd = choice.beliefs.loss.posterior.predict(shown)[1]
    for log_chance in choice.beliefs.log_chances:
        sd *= np.exp(log_chance(shown))
    order = np.argsort(-sd, kind="stable")
    return candidates[order[sd[order] > _LEAST_SD * swarm.span]]
