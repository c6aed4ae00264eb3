"""Increasing transforms of an objective. Each takes finite values and their reference sample."""

import numpy as np
from scipy.special import ndtri

from optuna_glowworm.model.reference import poor, quantile

# A log scale is implausible if it puts the least value this many interdecile ranges below the
# median of the reference.
_FARTHEST = 2.2
UTILITY_OF_POOR = 0.1
# Utility reaches zero at this many times a poor loss's gap to the best, or at this share of the
# best loss's own size if that is further: where all settings score well, a lower score is of use.
_USELESS, _STILL_OF_USE = 1.5, 0.15


def standardised(values: np.ndarray) -> np.ndarray:
    centred = values / (np.abs(values).max() or 1.0)
    centred = centred - centred.mean()
    return np.asarray(centred / centred.std() if np.ptp(centred) else 0 * centred)


def as_targets(losses: np.ndarray, reference: np.ndarray, knee: float = 0.3) -> np.ndarray:
    """Losses for a stationary model: linear up to a knee, logarithmic beyond, and zero where poor.

    So one diverged run does not flatten all the good ones, and far from any trial the model
    expects a poor setting. `knee` is a quantile of the reference.
    """
    best = losses.min()
    excess = np.append(losses, poor(reference)) - best
    if not excess.any():
        return excess[:-1]
    unit = quantile(reference, knee) - best or quantile(excess[excess > 0], 0.5)
    warped = np.minimum(excess, unit) / unit + (np.log(np.maximum(excess, unit)) - np.log(unit))
    return np.asarray((warped[:-1] - warped[-1]) / warped[:-1].std())


def ranks(values: np.ndarray) -> np.ndarray:
    """From 1, and ties share their mean rank. Importing `scipy.stats` would delay each worker."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts - 1) / 2)[places])


def rank_targets(losses: np.ndarray) -> np.ndarray:
    """Half ranks and half values, for trials too few to show what is typical."""
    return standardised(standardised(ranks(losses)) + standardised(losses))


def normal_scores(losses: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The ranks as quantiles of a normal distribution. The losses may be infinite."""
    return standardised(ndtri(ranks(losses) / (len(losses) + 1)))


def _are_ratios(values: np.ndarray, reference: np.ndarray) -> bool:
    """Whether all are positive, and do not look as if on their way to zero."""
    if min(values.min(), reference.min()) <= 0:
        return False
    low, middle, high = np.log([quantile(reference, share) for share in (0.1, 0.5, 0.9)])
    return bool(middle - np.log(values.min()) <= _FARTHEST * (high - low) + 1e-9)


def log_if_ratios(values: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both as logarithms if they are ratios, as errors, times and sizes are."""
    if _are_ratios(values, reference):
        return np.log(values), np.log(reference)
    return values, reference


def cost_scale(costs: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Costs of any sign and size, standardised, on a log scale if they span decades."""
    if max(costs.max(), reference.max()) < 0:  # A maximised quantity, such as throughput.
        return -cost_scale(-costs, -reference)
    if _are_ratios(costs, reference):
        return standardised(np.log(costs))
    # Decades that start at zero, as a count of nodes may, leave the median far below the top.
    low, middle, high = (quantile(reference, share) - costs.min() for share in (0.1, 0.5, 0.9))
    if low > 0 and high - middle > 4 * (middle - low):
        return standardised(np.log(costs - costs.min() + low))
    return standardised(costs)


def utility(losses: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """What each loss gives someone who can afford no better: 1 for the best, 0 if of no use."""
    scaled, scaled_reference = log_if_ratios(losses, reference)
    excess, gap = scaled - scaled.min(), poor(scaled_reference) - scaled.min()
    with np.errstate(over="ignore"):
        regret = (excess / (gap if gap > 0 else excess.max() or 1.0)).clip(max=1e6)
    best = float(losses.min())
    usable = np.interp(best + _STILL_OF_USE * abs(best), np.sort(losses), np.sort(regret))
    return np.interp(regret, (0, 1, max(_USELESS, usable)), (1, UTILITY_OF_POOR, 0))
