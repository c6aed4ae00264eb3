"""Small operations on sets of points, one point a row."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from optuna_glowworm.swarms.options import Array

Indices = NDArray[np.intp]

# Up to this many points, a table of all distances is faster than a tree.
FEW_POINTS = 50


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors))


def directions(vectors: Array, length: float = 1.0) -> Array:
    """Scale each row to `length`. A zero row stays zero, where the papers divide by zero."""
    return vectors * (length / np.maximum(lengths(vectors), 1e-155))[:, None]


def random_directions(rng: np.random.Generator, count: int, dim: int) -> Array:
    return directions(rng.standard_normal((count, dim)))


def some_axes(rng: np.random.Generator, count: int, dim: int, chance: float) -> NDArray[np.bool_]:
    """A mask with one random axis in each row, and each other axis by chance."""
    mask = rng.random((count, dim)) < chance
    mask[np.arange(count), rng.integers(dim, size=count)] = True
    return mask


def reflect(x: Array, low: Array, high: Array) -> Array:
    """Fold points back into the box. Clipping would pile agents up on the same corner."""
    outside = (x < low) | (x > high)
    if not outside.any():
        return x
    width = high - low
    folded = high - np.abs((x - low) % (2 * width) - width)
    return np.where(outside, np.clip(folded, low, high), x)


def latin_hypercube(rng: np.random.Generator, count: int, dim: int) -> Array:
    strata = rng.permuted(np.tile(np.arange(count), (dim, 1)), axis=1).T
    return (strata + rng.random((count, dim))) / count


def ranks(values: Array) -> Array:
    """The share of the values that are worse than each one: 0 for the worst, near 1 the best."""
    return 1 - np.searchsorted(np.sort(values), values, side="right") / len(values)


def nearest(points: Array, count: int) -> tuple[Array, Indices]:
    """The distances to each point's `count` nearest points, itself among them, and their rows."""
    if len(points) > FEW_POINTS:
        return KDTree(points).query(points, k=range(1, min(count, len(points)) + 1))
    distances = cdist(points, points)
    rows = distances.argsort(axis=1, kind="stable")[:, :count]
    return distances[np.arange(len(points))[:, None], rows], rows


def best_apart(points: Array, values: Array, gap: float, limit: int) -> Indices:
    """Up to `limit` rows, best first, each further than `gap` from those before it."""
    left, picked = np.argsort(values, kind="stable"), list[int]()
    while len(left) and len(picked) < limit:
        picked.append(left[0])
        left = left[lengths(points[left] - points[left[0]]) > gap]
    return np.array(picked, dtype=np.intp)
