"""GSOM's mutations, as candidates that cost nothing until one is chosen."""

import numpy as np

from optuna_glowworm.model.cube import Cube


def _move(
    cube: Cube,
    rng: np.random.Generator,
    parents: np.ndarray,
    share: np.ndarray | float,
    step: np.ndarray | float,
) -> np.ndarray:
    """Take a normal step on about this share of the axes, and on one at least."""
    moved = rng.random(parents.shape) < share
    moved[np.arange(len(parents)), rng.integers(cube.dim, size=len(parents))] = True
    # On a coarse grid a small step would round back to the parent.
    step = np.maximum(step, 0.8 / cube.levels)
    children = parents + moved * step * rng.standard_normal(parents.shape)
    if cube.categorical.any():
        drawn = np.floor(rng.random(parents.shape) * np.where(cube.categorical, cube.levels, 0))
        children = np.where(cube.categorical, np.where(moved, drawn, parents), children)
    return children


def mutate(
    cube: Cube, rng: np.random.Generator, parents: np.ndarray, steps: tuple[float, float]
) -> np.ndarray:
    """Move each parent on a random subset of axes, by a step drawn log-uniformly from `steps`."""
    share, exponent = rng.random((2, len(parents), 1))
    return _move(cube, rng, parents, share, steps[0] * (steps[1] / steps[0]) ** exponent)


def nudge(cube: Cube, rng: np.random.Generator, parents: np.ndarray) -> np.ndarray:
    """Move each parent as one tunes by hand: on a few axes, far enough to tell."""
    root = np.sqrt(cube.dim)
    return _move(cube, rng, parents, 0.7 / root, min(0.9 / root, 0.4))


def switch(cube: Cube, rng: np.random.Generator, parents: np.ndarray) -> np.ndarray:
    """Draw one category of each parent anew."""
    axes = rng.choice(np.flatnonzero(cube.categorical), len(parents))
    children = parents.copy()
    children[np.arange(len(parents)), axes] = np.floor(rng.random(len(parents)) * cube.levels[axes])
    return children
