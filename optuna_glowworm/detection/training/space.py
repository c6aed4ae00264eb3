"""A recipe's search space fitted to the data and the options."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, product
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.training.sizes import BoxSizes

SIZE, TURN = "image_size", "turn"
_STEPS = 8  # from a setting to the smallest model
_SMALLER = (0.87, 0.75, 0.62, 0.5)  # times the base's image size; it has seen none smaller


def searches_size(recipe: Recipe) -> bool:
    return recipe.start is not None and isinstance(recipe.space.get(SIZE), IntDistribution)


def fitted(recipe: Recipe, sizes: BoxSizes, image_size: int | None) -> Recipe:
    """The recipe with the image sizes that suit the data, or with the one that was asked for.

    A known setting outside a space that the user has narrowed is moved into it.
    """
    if recipe.start is None:
        return recipe
    space, start = dict(recipe.space), dict(recipe.start)
    if isinstance(axis := space.get(SIZE), IntDistribution):
        if image_size:
            space[SIZE], start[SIZE] = IntDistribution(image_size, image_size), image_size
        elif SIZE not in start:
            low, start[SIZE], high = (_nearest(axis, size) for size in sizes.worth_searching())
            space[SIZE] = IntDistribution(low, high, log=axis.log, step=axis.step)
    return replace(recipe, space=space, start=_within(space, start))


def shrinking(setting: Mapping[str, Any], space: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The setting, and then ever smaller models, one change at a time, down to the smallest."""
    yield (last := dict(setting))
    for step, name in product(range(1, _STEPS + 1), _sizes_in(space)):
        if name in setting:
            axis = space[name]
            value = _nearest(axis, setting[name] + step / _STEPS * (axis.low - setting[name]))
            if value != last[name]:
                yield (last := last | {name: value})


def relatives(setting: Mapping[str, Any], space: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Ever smaller models, by what loses least: the image's size, the depth, and then all else."""
    last = dict(setting)
    for scale in _SMALLER:
        smaller = resized(setting, space, scale)
        if smaller != last and smaller[SIZE] >= _SMALLER[-1] * setting[SIZE]:
            yield (last := smaller)
    if "depth" in _sizes_in(space) and last["depth"] > space["depth"].low:
        yield (last := last | {"depth": space["depth"].low})
    yield from islice(shrinking(last, space), 1, None)


def resized(setting: Mapping[str, Any], space: Mapping[str, Any], scale: float) -> dict[str, Any]:
    """The setting with images about so many times as large, as far as the space has any."""
    if SIZE not in _sizes_in(space):
        return dict(setting)
    return {**setting, SIZE: _nearest(space[SIZE], scale * setting[SIZE])}


def with_turns(recipe: Recipe, turn: bool) -> Recipe:
    """The recipe with the chance of a turn in its space, or without. The known setting has none."""
    space = {name: axis for name, axis in recipe.space.items() if name != TURN}
    if not turn:
        return replace(recipe, space=space)
    start = recipe.start and {TURN: 0.0, **recipe.start}
    return replace(
        recipe, space={**space, TURN: FloatDistribution(0, 1), **recipe.space}, start=start
    )


def _sizes_in(space: Mapping[str, Any]) -> list[str]:
    """The whole numbers but the batch size, as those mostly count channels, layers or pixels."""
    whole = [name for name, axis in space.items() if isinstance(axis, IntDistribution)]
    return [name for name in whole if name != "batch_size"]


def _within(space: Mapping[str, Any], setting: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _nearest(axis, setting[name]) for name, axis in space.items() if name in setting}


def _nearest(axis: Any, value: Any) -> Any:
    if isinstance(axis, CategoricalDistribution):
        return value if value in axis.choices else axis.choices[0]
    if axis.step:
        value = axis.low + axis.step * round((value - axis.low) / axis.step)
    return min(max(value, axis.low), axis.high)


def middle(recipe: Recipe) -> dict[str, Any]:
    """A setting in the middle of every range, with the first of any choices."""

    def of(axis: Any) -> Any:
        if isinstance(axis, CategoricalDistribution):
            return axis.choices[0]
        mean = math.sqrt(axis.low * axis.high) if axis.log else (axis.low + axis.high) / 2
        return _nearest(axis, mean)

    return {name: of(axis) for name, axis in recipe.space.items()}
