"""Random settings, which beat the model's choices on rough ground if poor runs stop early."""

import numpy as np

from optuna_glowworm.guide.beliefs import Beliefs
from optuna_glowworm.guide.choice import Choice

# Rank correlations of the model's leave-one-out predictions.
_ROUGH, _SMOOTH = 0.65, 0.9


def roughness(beliefs: Beliefs) -> float:
    """From 0, where the model predicts well, to 1, where it is of no use."""
    return float(np.interp(beliefs.fits.objectives[0].skill, (_ROUGH, _SMOOTH), (1, 0)))


def scouts(choice: Choice) -> np.ndarray:
    """Each comes first in proportion to its probability of being feasible.

    They may go where trials fail: a run that diverges is cheap, and the best often lie beside it.
    """
    candidates = choice.beliefs.swarm.cube.random(choice.rng, 16)
    scores = choice.rng.gumbel(size=len(candidates))
    for log_chance in choice.beliefs.constraints:
        scores += log_chance(choice.admit(candidates))
    return candidates[np.argsort(-scores, kind="stable")]
