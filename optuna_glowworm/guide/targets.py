"""Objective values as targets that a stationary model can fit."""

import numpy as np

from optuna_glowworm.guide.knobs import K


def _quantile(ordered: np.ndarray, share: float) -> float:
    return float(ordered[int(share * (len(ordered) - 1))])


def as_targets(losses: np.ndarray) -> np.ndarray:
    """Finite losses of any scale, in the same order, with zero at a pessimistic level.

    Bad values are compressed, so that one diverged run does not flatten all the good ones. The
    model falls back to zero far from any trial, and most untried settings are poor.
    """
    excess = losses / 2 - losses.min() / 2
    if not excess.any():
        return excess
    scale = _quantile(np.sort(excess[: K.wn]), K.wq) or _quantile(np.sort(excess[excess > 0]), 0.5)
    if K.warp == "log":
        warped = np.log(excess / 2 + scale / 2) - np.log(scale / 2)
    else:
        warped = np.where(excess < scale, np.minimum(excess, scale) / scale, 1 + np.log(np.maximum(excess, scale)) - np.log(scale))
    return (warped - _quantile(np.sort(warped[: K.wn]), K.mq)) / warped.std()
