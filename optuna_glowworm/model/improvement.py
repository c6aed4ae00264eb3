"""Expected improvement."""

import numpy as np
from scipy.special import erfcx


def log_improvement(gain: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """log E[max(y, 0)] for y ~ N(gain, sd²). It still ranks where the value underflows."""
    z = np.clip(gain / sd, -1e6, 1e6)
    size = np.abs(z)
    tail = np.maximum(1 - size * np.sqrt(np.pi / 2) * erfcx(size / np.sqrt(2)), 1e-14)
    log_tail = np.log(tail / np.sqrt(2 * np.pi)) - z**2 / 2
    return np.log(sd) + np.where(z > 0, np.log(size + np.exp(log_tail) + 1e-300), log_tail)
