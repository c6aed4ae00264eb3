"""What one trial may be spent on.

A goal is a function from the `Choice` to candidates, best first. It returns none to pass its turn.
"""

from collections.abc import Callable

import numpy as np

from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.model.reference import quantile

Goal = Callable[[Choice], np.ndarray]

# Shares of `Glowworms.span`. A summit this near the best is known well enough to fence off.
_KNOWN = 0.3
# A smaller expected gain is not worth a trial.
_LEAST_EI = 7e-4
# After this many settings with one combination of categories, the model's verdict on it stands.
_FAIR_TRIAL = 3
# The least and the greatest share of the space that is fenced off round the known summits.
_FENCED = (0.1, 0.7)
_OUT_OF_REACH = -1e3
# A basin must promise this quantile of the reference.
_DECENT = 0.1


def least_ei(choice: Choice) -> float:
    """A goal that expects less passes its turn."""
    swarm = choice.posteriors.swarm
    # On rough ground an untried neighbour may win by luck, however sure the model's mean is.
    return _LEAST_EI * swarm.span - 0.1 * swarm.process.noise_sd


def polish(choice: Choice, least_gain: float = 0.0) -> np.ndarray:
    """Beat the best value."""
    targets = choice.posteriors.swarm.targets
    return choice.beat(lambda _: targets[0], np.arange(len(targets))[: choice.n_peaks], least_gain)


def enter_set(choice: Choice) -> np.ndarray:
    """Beat the best member of the set nearby or, if none is near, the last."""
    swarm, members = choice.posteriors.swarm, choice.leaders[: choice.n_peaks]

    def threshold(candidates: np.ndarray) -> np.ndarray:
        near = choice.posteriors.surrogates.spacing.near(candidates, swarm.points[members])
        to_beat = np.where(near, swarm.targets[members], choice.entry_threshold)
        return np.asarray(to_beat.min(axis=1))

    return choice.beat(threshold, choice.leaders, least_ei(choice))


def climb(choice: Choice) -> np.ndarray:
    """Beat the top of a basin that promises a decent value."""
    swarm = choice.posteriors.swarm
    reference = choice.posteriors.loss.targets[choice.posteriors.reference]
    decent = max(quantile(reference, _DECENT), swarm.targets[0])

    def threshold(candidates: np.ndarray) -> np.ndarray:
        nearest = swarm.process.gaps_to(candidates)[:, swarm.rows].argmin(axis=1)
        return np.asarray(np.minimum(swarm.targets[swarm.tops[nearest]], decent))

    return choice.beat(threshold, np.unique(swarm.tops))


def explore(choice: Choice) -> np.ndarray:
    """Fence off a share of the space round the strong summits, and beat all outside.

    So the foot of an unknown hill is climbed, although a known one's slope is better.
    """
    swarm = choice.posteriors.swarm
    sample, share = choice.admit(swarm.cube.random(choice.rng, 40)), choice.rng.uniform(*_FENCED)
    tops = np.unique(swarm.tops)
    known = tops[swarm.targets[tops] <= swarm.targets[0] + _KNOWN * swarm.span]
    columns = swarm.rows[known]
    fence = np.quantile(swarm.process.gaps_to(sample)[:, columns].min(axis=1), share)
    outside = np.flatnonzero(swarm.process.gaps[swarm.rows][:, columns].min(axis=1) >= fence)[:4]
    to_beat = swarm.targets[outside[0]] if len(outside) else 0.0

    def threshold(candidates: np.ndarray) -> np.ndarray:
        gaps = swarm.process.gaps_to(candidates)[:, columns]
        return np.where(gaps.min(axis=1) < fence, _OUT_OF_REACH, to_beat)

    return choice.beat(threshold, outside if len(outside) else choice.leaders)


def second_chance(choice: Choice) -> np.ndarray:
    """The most promising moves into the combinations of categories that were tried least.

    Otherwise one that met a bad learning rate, or a crash, would never be tried again.
    """
    seen, categorical = choice.posteriors.seen, choice.posteriors.swarm.cube.categorical
    if not categorical.any():
        return seen.points[:0]
    candidates = polish(choice)
    choices = np.vstack([seen.points, choice.admit(candidates)])[:, categorical]
    kinds = np.unique(np.nan_to_num(choices, nan=-1), axis=0, return_inverse=True)[1].ravel()
    ran, failed = (
        np.bincount(kinds[: len(seen)], rows, len(kinds)) for rows in (seen.valued, ~seen.valued)
    )
    # A failure is final, unless some combination has both run and failed, as accidents do.
    tries = (ran + failed * (1 if ran @ failed else _FAIR_TRIAL))[kinds[len(seen) :]]
    order = np.argsort(tries, kind="stable")
    return candidates[order[tries[order] < _FAIR_TRIAL]]
