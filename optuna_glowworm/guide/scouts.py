"""Random settings, which beat the model's choices on rough ground if poor runs stop early."""

import numpy as np

from optuna_glowworm.guide.fits import Fits
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.observations import Observations

# Rank correlations of the model's leave-one-out predictions.
_ROUGH, _SMOOTH = 0.65, 0.85


def roughness(fits: Fits) -> float:
    """From 0, where the model predicts well, to 1, where it is of no use."""
    return float(np.interp(fits.objectives[0].skill, (_ROUGH, _SMOOTH), (1, 0)))


def scouts(
    fits: Fits, seen: Observations, rng: np.random.Generator, admit: PointFunction
) -> np.ndarray:
    """Each comes first in proportion to its probability of being feasible.

    They may go where trials fail: a run that diverges is cheap, and the best often lie beside it.
    """
    candidates = fits.cube.random(rng, 16)
    scores = rng.gumbel(size=len(candidates))
    for log_chance in fits.constraints(seen):
        scores += log_chance(admit(candidates))
    return candidates[np.argsort(-scores, kind="stable")]
