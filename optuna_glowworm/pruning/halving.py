"""Successive halving (Li et al. 2020, arXiv:1810.05934) with niches, on plain arrays."""

import math

import numpy as np

from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.pruning.ranking import PLACES_IN_A_NICHE, standings

# Each rung is this many times as far as the one before, and promotes one run in this many.
_ETA = 3
# The rung that lies half-way through a full run. Those that are longer meet further ones.
LAST_RUNG = 3


def rung_at(step: float, length: float) -> int:
    """The highest rung that a run has reached, or -1. A full run ends at step `length`."""
    rung = math.floor(LAST_RUNG + math.log(2 * (step + 1) / (length + 1), _ETA) + 1e-9)
    return max(rung, -1)


def is_promoted(
    spacing: Spacing, points: np.ndarray, values: np.ndarray, rung: int, n_peaks: int
) -> bool:
    """Whether the first of these runs goes on from a rung that all of them have reached.

    `values` has each run's loss and costs at that step. The last rung keeps `n_peaks` niches, of
    which the cheaper runs have their share.
    """
    masks = standings(spacing, points, values, np.array([0]))
    rivals, ahead, neighbours = (mask[0] for mask in masks)
    if neighbours.sum() >= PLACES_IN_A_NICHE:
        return False
    if ahead.sum() < rivals.sum() // _ETA:
        return True
    # The last rung keeps the best niches too, however many copies of the leader fill its third.
    kept = math.ceil(n_peaks * rivals.mean() - 1e-9) if rung >= LAST_RUNG else 1
    best_first = points[ahead][np.argsort(values[ahead, 0], kind="stable")]
    return len(spacing.spread(best_first, kept)) < kept
