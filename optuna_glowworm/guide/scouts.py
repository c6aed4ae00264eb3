"""Scouts: random settings, screened by a model so that few go where nothing is learnt."""

import numpy as np

from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.surrogates import Surrogates

# This share of the trials are scouts, where a poor one is stopped early and so costs little.
SCOUT_SHARE = 0.75
# A scout is the best of 2 ** n_parameters candidates, up to this many. More would keep the scouts
# near the leader, and leave no runners-up.
_MOST_SCREENED = 32
FEWEST_TO_SCREEN = 10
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
    if len(seen) < FEWEST_TO_SCREEN:
        return candidates
    shown, gaps = admit(candidates), np.zeros(len(candidates))
    for cost, values in enumerate(seen.values.T[1:] if surrogates.has_costs else [], start=1):
        expected = surrogates.of(cost).posterior(seen.points, values).predict(shown)[0]
        gaps += np.abs(expected - expected[0])
    kept = np.argsort(gaps, kind="stable")[:count]
    mean, sd = surrogates.ranks.posterior(seen.points, seen.usable_losses).predict(shown[kept])
    return candidates[kept[np.argsort(mean - sd, kind="stable")]]
