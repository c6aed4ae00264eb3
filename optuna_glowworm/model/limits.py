"""The chance that a setting keeps a constraint, or runs at all."""

import numpy as np
from scipy.special import log_ndtr

from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.process import Kernel, Process


def _margins(values: np.ndarray) -> np.ndarray:
    """Constraint values of any scale, with zero between those that hold and those that do not."""
    if values.min() == 0:  # Zero for "holds" does not say by how much.
        return np.where(values > 0, 1.0, -1.0)
    values = np.clip(values, -1e300, 1e300)
    scale = max(float(np.median(np.abs(values))), 1e-6 * float(np.abs(values).min()), 1e-300)
    margins = np.arcsinh(np.clip(values, -min(1e6 * scale, 1e300), min(1e6 * scale, 1e300)) / scale)
    holds = values <= 0
    if holds.all() or not holds.any():
        return margins
    return margins - (margins[holds].max() + margins[~holds].min()) / 2


def centred_margins(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    margins = _margins(values)
    return margins - margins.mean()


def log_chance_within(kernel: Kernel, points: np.ndarray, values: np.ndarray) -> PointFunction:
    """The log probability that settings keep a limit. `values` are at most 0 where it held."""
    margins = _margins(values)
    offset = margins.mean()
    process = Process(kernel, points, margins - offset)
    noise = max(process.noise_sd**2, 1e-6)

    def log_chance(candidates: np.ndarray) -> np.ndarray:
        mean, sd = process.predict(candidates)
        return np.asarray(log_ndtr(-(mean + offset) / np.sqrt(sd**2 + noise)))

    return log_chance
