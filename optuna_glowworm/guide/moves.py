"""Random settings near given ones."""

import numpy as np

from optuna_glowworm.model.cube import Cube


def _some_axes(
    rng: np.random.Generator, shape: tuple[int, ...], share: np.ndarray | float
) -> np.ndarray:
    """For each row, about this share of the axes, and one at least."""
    moved = rng.random(shape) < share
    moved[np.arange(shape[0]), rng.integers(shape[1], size=shape[0])] = True
    return moved


def _move(
    cube: Cube,
    rng: np.random.Generator,
    parents: np.ndarray,
    moved: np.ndarray,
    step: np.ndarray | float,
) -> np.ndarray:
    """Take a normal step on each `moved` axis, or draw its category anew."""
    # On a coarse grid a small step would round back to the parent.
    step = np.maximum(step, 0.8 / cube.levels)
    children = parents + moved * step * rng.standard_normal(parents.shape)
    if cube.categorical.any():
        drawn = np.floor(rng.random(parents.shape) * np.where(cube.categorical, cube.levels, 0))
        children = np.where(cube.categorical, np.where(moved, drawn, parents), children)
    return cube.snap(children)


def scatter(
    cube: Cube, rng: np.random.Generator, parents: np.ndarray, steps: tuple[float, float]
) -> np.ndarray:
    """Move each parent on a random subset of axes, by a step drawn log-uniformly from `steps`."""
    share, exponent = rng.random((2, len(parents), 1))
    moved = _some_axes(rng, parents.shape, share)
    return _move(cube, rng, parents, moved, steps[0] * (steps[1] / steps[0]) ** exponent)


def axes_to_nudge(rng: np.random.Generator, count: int, dim: int) -> np.ndarray:
    """A few axes for each of `count` moves."""
    return _some_axes(rng, (count, dim), 0.7 / np.sqrt(dim))


def nudge(
    cube: Cube, rng: np.random.Generator, parents: np.ndarray, dim: int | None = None
) -> np.ndarray:
    """Move each parent as one tunes by hand: on a few axes, far enough to tell.

    If the cube is only a part of the space, `dim` counts the axes of the whole.
    """
    step = min(0.9 / np.sqrt(dim or cube.dim), 0.4)
    return _move(cube, rng, parents, axes_to_nudge(rng, *parents.shape), step)
