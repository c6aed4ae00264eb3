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
    spacing: Spacing,
    point: np.ndarray,
    values: np.ndarray,
    peer_points: np.ndarray,
    peer_values: np.ndarray,
    rung: int,
    n_peaks: int,
) -> bool:
    """Whether a run goes on from a rung. Lower values are better.

    Args:
        spacing: Says which settings share a niche.
        point: The run's setting, as one row.
        values: Its loss and its costs.
        peer_points: The settings of the other runs that came this far.
        peer_values: Their values at the same step.
        rung: From `rung_at`.
        n_peaks: How many niches the last rung keeps. The cheaper runs have their share of that.
    """
    points, table = np.vstack([point, peer_points]), np.vstack([values, peer_values])
    rivals, ahead, neighbours = (
        mask[0] for mask in standings(spacing, points, table, np.array([0]))
    )
    if neighbours.sum() >= PLACES_IN_A_NICHE:
        return False
    if ahead.sum() < rivals.sum() // _ETA:
        return True
    # The last rung keeps the best niches too, however many copies of the leader fill its third.
    kept = math.ceil(n_peaks * rivals.mean() - 1e-9) if rung >= LAST_RUNG else 1
    best_first = points[ahead][np.argsort(table[ahead, 0], kind="stable")]
    return len(spacing.spread(best_first, kept)) < kept
