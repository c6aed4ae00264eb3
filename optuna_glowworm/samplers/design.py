"""Well-spread settings for trials that have nothing to learn from yet."""

import math
import zlib
from collections.abc import Iterable, Mapping

import numpy as np
from optuna.distributions import BaseDistribution

from optuna_glowworm.model.cube import Axis
from optuna_glowworm.studies.space import axis_of

_STRATA = 10


def _counted(axis: Axis) -> int:
    """The number of equally likely values, or 0 for a continuous or logarithmic axis."""
    levels = axis.levels or 0
    return 0 if axis.log or levels > 2**31 else levels


def rng_for(seed: int, number: int, name: str) -> np.random.Generator:
    """Draws for one parameter, which do not depend on the order of asking."""
    return np.random.default_rng([seed, number, zlib.crc32(name.encode(errors="replace"))])


def design_value(
    seed: int, number: int, name: str, axis: Axis, earlier: Iterable[BaseDistribution]
) -> float:
    """One parameter of trial `number` in a Latin hypercube, given the parameters before it.

    Discrete parameters also count like the digits of the trial's number, so workers that cannot
    see each other yet still get different cells until the grid is used up.
    """
    levels = _counted(axis)
    carry, place = 0, number
    if levels:
        carry, place = divmod(number, math.prod(_counted(axis_of(d)) or 1 for d in earlier))
    strata = min(levels or _STRATA, _STRATA)
    block, row = divmod(place, strata)
    rng = rng_for(seed, block, name)
    share = float((rng.permutation(strata) + rng.random(strata))[row] / strata)
    if not levels:
        return axis.value_at(share)
    stride = round(0.618 * levels)
    while math.gcd(stride, levels) != 1:
        stride += 1
    return min(axis.low + (int(share * levels) + carry * stride) % levels * axis.step, axis.high)


def design_plan(
    seed: int, number: int, distributions: Mapping[str, BaseDistribution]
) -> dict[str, float]:
    """All the parameters of trial `number`."""
    listed = list(distributions.values())
    return {
        name: design_value(seed, number, name, axis_of(distribution), listed[:position])
        for position, (name, distribution) in enumerate(distributions.items())
    }
