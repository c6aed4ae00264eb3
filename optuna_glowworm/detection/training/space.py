"""A recipe's search space fitted to the data and the options."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution

from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.training.sizes import BoxSizes

SIZE = "image_size"
_STEPS = 8  # from a setting to the smallest model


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


def cheaper_part(setting: Mapping[str, Any], space: Mapping[str, Any], turn: int) -> dict[str, Any]:
    """A part of the space whose models are all cheaper than this setting's, if any can be.

    Smaller images leave a trained network whole, so every other ``turn`` changes only them. The
    turns between cut one other size too. A size falls to half at most, or by one step, since a
    network that loses much is slow to recover.
    """
    sizes = _sizes_in(space)
    reducible = [name for name in sizes if setting[name] > space[name].low]
    others = [name for name in reducible if name != SIZE]
    if not reducible:
        return dict(space)
    if SIZE in reducible:
        cut, free = (others[turn // 2 % len(others)] if others and turn % 2 else SIZE), [SIZE]
    else:
        cut, free = others[turn % len(others)], others
    part = dict(space)
    for name in sizes:
        axis, own = space[name], setting[name]
        half = axis.low + axis.step * max(math.ceil((own / 2 - axis.low) / axis.step), 0)
        low, high = half if name in (cut, *free) else own, own - axis.step * (name == cut)
        part[name] = IntDistribution(min(low, high), high, log=axis.log, step=axis.step)
    return part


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
