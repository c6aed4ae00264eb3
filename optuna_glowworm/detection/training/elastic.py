"""Training a base so that smaller relatives can start from its weights.

Some batches are shown on smaller images, and some skip the residual layers, as in slimmable and
once-for-all networks (Yu et al. 2019, arXiv:1812.08928; Cai et al. 2020, arXiv:1908.09791).
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from torch import nn

from optuna_glowworm.detection.models.heatmap import HeatmapDetector

# The shares of the batches that are smaller and shallower, and the least scale.
_SMALLER, _SHALLOWER, _LEAST_SCALE = 0.5, 0.25, 0.5


@contextmanager
def shrunk(model: nn.Module, rng: np.random.Generator) -> Iterator[float]:
    """Make the model a random relative for one batch, and yield the scale of its images."""
    is_smaller, is_shallower = rng.random(2) < (_SMALLER, _SHALLOWER)
    is_shallower &= isinstance(model, HeatmapDetector)
    # The statistics that are kept must be those of the whole network at its own size.
    norms = [m for m in model.modules() if isinstance(m, nn.BatchNorm2d) and m.track_running_stats]
    for norm in norms:
        norm.track_running_stats = not (is_smaller or is_shallower)
    model.is_shallow = is_shallower  # type: ignore[assignment]
    try:
        yield rng.uniform(_LEAST_SCALE, 1) if is_smaller else 1.0
    finally:
        model.is_shallow = False  # type: ignore[assignment]
        for norm in norms:
            norm.track_running_stats = True
