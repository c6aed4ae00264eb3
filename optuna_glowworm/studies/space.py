"""Optuna's distributions as the axes of a cube."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from optuna_glowworm.model.cube import Axis, Cube
from optuna_glowworm.studies.settings import Setting


def axis_of(distribution: BaseDistribution) -> Axis:
    if isinstance(distribution, CategoricalDistribution):
        return Axis(0, len(distribution.choices) - 1, step=1, categorical=True)
    if isinstance(distribution, FloatDistribution | IntDistribution):
        return Axis(distribution.low, distribution.high, distribution.step or 0, distribution.log)
    raise TypeError(
        f"{distribution!r} is not supported. Use FloatDistribution, IntDistribution or "
        "CategoricalDistribution."
    )


def to_param(distribution: BaseDistribution, value: float) -> Any:
    """What the objective receives for a value from `Cube.from_unit`."""
    if isinstance(distribution, IntDistribution):
        # Past 2**53 a float may be off the step or out of range; integers put it right.
        count = (round(value) - distribution.low) // distribution.step
        return min(distribution.low + max(count, 0) * distribution.step, distribution.high)
    return distribution.to_external_repr(float(value))


def value_on(distribution: BaseDistribution, param: Any) -> float:
    """A value that the range no longer has is put outside it. NaN if it has no place at all."""
    try:
        return float(distribution.to_internal_repr(param))
    except ValueError:
        axis = axis_of(distribution)
        if axis.categorical:
            return -1.0
        return axis.low / 2 if axis.log and isinstance(param, int | float) else np.nan


def _tidy(distribution: BaseDistribution, value: float) -> float:
    """Without the rounding of its way through the cube, so a default's 0.01 stays 0.01."""
    if not isinstance(distribution, FloatDistribution) or distribution.step:
        return value
    short, low, high = float(f"{value:.13g}"), distribution.low, distribution.high
    is_close = low <= short <= high and abs(short - value) < 1e-9 * (high - low)
    return short if is_close else value


class Share(float):
    """In place of a value: this share of whichever range the trial will be given."""


def param_in(distribution: BaseDistribution, param: Any) -> Any:
    """The value that `param` stands for in this range, if it is a share."""
    if isinstance(param, Share):
        return to_param(distribution, axis_of(distribution).value_at(param))
    return param


class Space(Cube):
    """A cube whose axes are named parameters. Every setting becomes a point here.

    A `floating` parameter has no fixed range, so its axis is the share of whichever it was given.
    """

    def __init__(
        self, distributions: Mapping[str, BaseDistribution], floating: Iterable[str] = ()
    ) -> None:
        super().__init__([axis_of(distribution) for distribution in distributions.values()])
        self.distributions = dict(distributions)
        self.names, self.floating = list(distributions), set(floating)

    def values(
        self, params: Mapping[str, Any], ranges: Mapping[str, BaseDistribution] | None = None
    ) -> dict[str, float]:
        """The parameters that have an axis, as values on it. One that floats needs its range."""
        values = {}
        for name, param in params.items():
            if name not in self.floating and name in self.distributions:
                values[name] = value_on(self.distributions[name], param)
            elif name in self.floating and ranges:
                values[name] = axis_of(ranges[name]).share_of(ranges[name].to_internal_repr(param))
        return values

    def points(self, rows: Sequence[Mapping[str, float]]) -> np.ndarray:
        values = [[row.get(name, np.nan) for name in self.names] for row in rows]
        return self.to_unit(np.array(values, dtype=float).reshape(len(rows), self.dim))

    def points_of(self, trials: Iterable[FrozenTrial | Setting]) -> np.ndarray:
        return self.points([self.values(trial.params, trial.distributions) for trial in trials])

    def encode(self, settings: Sequence[Mapping[str, Any]]) -> np.ndarray:
        """One point for each dict of parameters. They may lie outside the space, or lack some."""
        return self.points([self.values(params) for params in settings])

    def nearest(self, settings: Sequence[Mapping[str, Any]]) -> np.ndarray:
        """The same, moved into the space. A choice that it does not have becomes NaN."""
        points = self.encode(settings)
        return self.snap(np.where(self.categorical & (points < 0), np.nan, points))

    def decode(self, point: np.ndarray) -> dict[str, Any]:
        """The valid parameters nearest to a point."""
        pairs = zip(self.distributions.items(), self.from_unit(point).tolist(), strict=True)
        return {name: to_param(d, _tidy(d, value)) for (name, d), value in pairs if value == value}
