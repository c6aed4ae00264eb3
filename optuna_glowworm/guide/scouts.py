"""Scouts: random settings, screened by a model so that few go where nothing is learnt."""

import numpy as np

from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.surrogates import Surrogates

# A scout is the best of two candidates for a parameter, four for two, and so on up to this many.
# More would keep the scouts near the leader, and leave no runners-up.
_MOST_SCREENED = 32
# Fewer settings than this are too few to screen by.
_FEWEST = 10
# With costs, this many times as many are drawn, and those that cost most like the first are kept.
_COST_GROUPS = 8


def scouts(
    surrogates: Surrogates, seen: Observations, admit: PointFunction, rng: np.random.Generator
) -> np.ndarray:
    """Random settings in the order of their rank's lower confidence bound.

    Screening leaves the costs as varied as those of random settings, so the scouts span the front.
    """
    count = min(2 ** int(surrogates.cube.varies.sum()), _MOST_SCREENED)
    candidates = surrogates.cube.random(rng, count * _COST_GROUPS)
    if len(seen) < _FEWEST:
        return candidates
    shown, gaps = admit(candidates), np.zeros(len(candidates))
    for cost, values in enumerate(seen.values.T[1:] if surrogates.has_costs else [], start=1):
        expected = surrogates.of(cost).posterior(seen.points, values).predict(shown)[0]
        gaps += np.abs(expected - expected[0])
    kept = np.argsort(gaps, kind="stable")[:count]
    mean, sd = surrogates.ranks.posterior(seen.points, seen.usable_losses).predict(shown[kept])
    return candidates[kept[np.argsort(mean - sd, kind="stable")]]
