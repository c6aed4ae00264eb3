"""Training a base so that it also suits smaller images, as a once-for-all network does.

Most early batches are shown smaller, and few late ones (Cai et al. 2020, arXiv:1908.09791; Tan and
Le 2021, arXiv:2104.00298). They take less time, which makes up for what they teach less.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from torch import nn

_CHANCES, _LEAST_SCALE = (0.9, 0.1), 0.5  # of a smaller batch, as the training begins and ends


@contextmanager
def shrunk(model: nn.Module, rng: np.random.Generator, share: float) -> Iterator[float]:
    """Yield the scale of one batch's images, when this share of the training has passed."""
    is_smaller = rng.random() < np.interp(share, (0, 1), _CHANCES)
    # The statistics that are kept must be those of images at the model's own size.
    norms = [m for m in model.modules() if isinstance(m, nn.BatchNorm2d) and m.track_running_stats]
    for norm in norms:
        norm.track_running_stats = not is_smaller
    try:
        yield rng.uniform(_LEAST_SCALE, 1) if is_smaller else 1.0
    finally:
        for norm in norms:
            norm.track_running_stats = True
