"""The pass of differential evolution in LWGSODE."""

from __future__ import annotations

import numpy as np

from optuna_glowworm.swarms.geometry import some_axes
from optuna_glowworm.swarms.options import Array


def rand_1_bin(x: Array, weight: float, crossover: float, rng: np.random.Generator) -> Array:
    """One trial for each row, crossed with a mutant of three other rows."""
    count, dim = x.shape
    # Three places further along a shuffled ring are three distinct others.
    ring = rng.permutation(count)
    place = np.argsort(ring)
    base, plus, minus = (x[ring[(place + shift) % count]] for shift in (1, 2, 3))
    return np.where(some_axes(rng, count, dim, crossover), base + weight * (plus - minus), x)
