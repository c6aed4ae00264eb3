"""The values of one parameter, as axes that a sampler can search."""

import abc
import bisect
import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from sklearn.model_selection import ParameterGrid

from optuna_glowworm.search.identity import identity, is_number, sort_key
from optuna_glowworm.studies.space import axis_of

Choose = Callable[[str, BaseDistribution], Any]
Position = dict[str, tuple[BaseDistribution, Any]]

# The ends of a distribution are often infinite, or values that the estimator refuses, such as 0.
_TAIL = 1e-4
_MOST_QUANTILES = 4096
_EVEN_SHARES = np.linspace(_TAIL, 1 - _TAIL, 65).tolist()


class Dimension(abc.ABC):
    """One parameter of one grid.

    Attributes:
        listed: Its values as the user listed them, or None if it is continuous.
        distinct: The same without repeats.
        outline: Values that span it at even steps of the search.
        in_order: Its values with the numbers sorted, or some of them if it is continuous.
        ends: Its least and its greatest number, or None if it has no numbers in order.
    """

    listed: Sequence[Any] | None = None
    distinct: Sequence[Any] | None = None
    ends: Sequence[Any] | None = None
    outline: Sequence[Any]
    in_order: Sequence[Any]

    @abc.abstractmethod
    def pick(self, axis: str, choose: Choose) -> Any:
        """The user's value at the position that `choose` gives."""

    @abc.abstractmethod
    def position(self, axis: str, value: Any) -> Position:
        """The inverse of `pick`."""

    @abc.abstractmethod
    def near(self, own: Any) -> list[Any]:
        """Values among which is the most like `own`. The first is for when none is like it."""


def is_logarithmic(low: float, middle: float, high: float) -> bool:
    """Whether values with these ends and this median are spaced more by ratios than by steps."""
    return low > 0 and abs(middle - math.sqrt(low * high)) < abs(middle - (low + high) / 2)


def _size(value: Any) -> Any:
    return math.inf if value is None else value


def _by_size_then_type(value: Any) -> tuple[Any, bool, bool]:
    """1 and 1.0 are two values, and so are infinity and None."""
    return _size(value), value is None, isinstance(value, float | np.floating)


class Ranked(Dimension):
    """Numbers, searched by their rank, so that a grid's own spacing is the scale.

    None, which mostly stands for "no limit", comes after the largest.
    """

    def __init__(self, listed: Sequence[Any], distinct: Sequence[Any]) -> None:
        self.listed, self.distinct = listed, distinct
        self.in_order: Any
        self._rank: Callable[[Any], int]
        if isinstance(distinct, range):
            self.in_order = distinct if distinct.step > 0 else distinct[::-1]
            self._rank = self.in_order.index
        elif isinstance(distinct, np.ndarray):
            self.in_order = np.sort(distinct)
            self._rank = lambda value: int(np.searchsorted(self.in_order, value))
        else:
            self.in_order = sorted(distinct, key=_by_size_then_type)
            ranks = {identity(value): rank for rank, value in enumerate(self.in_order)}
            self._rank = lambda value: ranks[identity(value)]
        last = len(distinct) - 1
        self._ranks = IntDistribution(0, last)
        self.outline = [self.in_order[rank] for rank in (0, last // 2, (last + 1) // 2, last)]
        self.ends = self.in_order[0], self.in_order[-1]

    def pick(self, axis: str, choose: Choose) -> Any:
        return self.in_order[choose(axis, self._ranks)]

    def position(self, axis: str, value: Any) -> Position:
        return {axis: (self._ranks, self._rank(value))}

    def near(self, own: Any) -> list[Any]:
        ordered = self.in_order
        if not is_number(own):
            return [self.outline[1], *([None] if ordered[-1] is None else [])]
        above = bisect.bisect_left(ordered, own, key=_size)
        if equal := list(ordered[above : bisect.bisect_right(ordered, own, key=_size)]):
            return equal
        if above in (0, len(ordered)) or _size(ordered[above]) == math.inf:
            return [ordered[max(above - 1, 0)]]
        low, high = float(ordered[above - 1]), float(ordered[above])
        by_ratio = low > 0 and self._is_logarithmic()
        halfway = math.sqrt(low * high) if by_ratio else (low + high) / 2
        return [ordered[above - 1 if own <= halfway else above]]

    def _is_logarithmic(self) -> bool:
        """Judged by the positive, finite values, since such a list often has 0 or None too."""
        first = bisect.bisect_right(self.in_order, 0, key=_size)
        inner = self.in_order[first : bisect.bisect_left(self.in_order, math.inf, key=_size)]
        middle = statistics.fmean([inner[len(inner) // 2], inner[(len(inner) - 1) // 2]])
        return is_logarithmic(float(inner[0]), middle, float(inner[-1]))


class Choices(Dimension):
    """Values with no order. Several numbers among them count as one choice, which is ranked."""

    def __init__(self, listed: Sequence[Any], distinct: Sequence[Any]) -> None:
        self.listed, self.distinct, self.outline = listed, distinct, distinct
        numbers = [value for value in distinct if is_number(value)]
        self._numbers = Ranked(numbers, numbers) if len(numbers) > 2 else None
        self.ends = self._numbers.ends if self._numbers else None
        others = (value for value in distinct if not (self._numbers and is_number(value)))
        self._others = sorted(others, key=sort_key)
        self.in_order = [*self._others, *(self._numbers.in_order if self._numbers else [])]
        self._places = {identity(value): place for place, value in enumerate(self._others)}
        self._kinds = CategoricalDistribution(range(len(self._others) + bool(self._numbers)))

    def pick(self, axis: str, choose: Choose) -> Any:
        place = choose(axis, self._kinds)
        if self._numbers and place == len(self._others):
            return self._numbers.pick(f"{axis} (number)", choose)
        return self._others[place]

    def position(self, axis: str, value: Any) -> Position:
        if self._numbers and is_number(value):
            rank = self._numbers.position(f"{axis} (number)", value)
            return {axis: (self._kinds, len(self._others)), **rank}
        return {axis: (self._kinds, self._places[identity(value)])}

    def near(self, own: Any) -> list[Any]:
        return [*(self._numbers.near(own) if self._numbers else []), *self._others]


class Quantiles(Dimension):
    """A continuous distribution of scipy.stats, searched by its quantiles."""

    _SHARES = FloatDistribution(_TAIL, 1 - _TAIL)

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self.outline = frozen.ppf([_TAIL, 0.5, 1 - _TAIL]).tolist()
        self.in_order = frozen.ppf(_EVEN_SHARES).tolist()
        self.ends: Sequence[float] = frozen.ppf([0, 1]).tolist()

    def pick(self, axis: str, choose: Choose) -> float:
        return float(self._frozen.ppf(choose(axis, self._SHARES)))

    def position(self, axis: str, value: Any) -> Position:
        return {axis: (self._SHARES, float(np.clip(self._frozen.cdf(value), _TAIL, 1 - _TAIL)))}

    def near(self, own: Any) -> list[Any]:
        if not is_number(own):
            return [self.outline[1]]
        # An estimator takes its own value, so that may lie at a finite end, as a share of 1 does.
        low, high = np.where(np.isfinite(self.ends), self.ends, self.outline[::2])
        if low <= own <= high:
            return [float(own)]
        return [float(min(max(own, self.outline[0]), self.outline[2]))]


class Native(Dimension):
    """A numeric distribution of Optuna's, searched as it is."""

    def __init__(self, distribution: FloatDistribution | IntDistribution) -> None:
        self._distribution, self.ends = distribution, (distribution.low, distribution.high)
        self.outline = [distribution.low, axis_of(distribution).value_at(0.5), distribution.high]
        if isinstance(distribution, IntDistribution):
            self.outline[1] = round(self.outline[1])
            self.listed = range(distribution.low, distribution.high + 1, distribution.step)
            self.distinct = self.in_order = self.listed
        else:
            self.in_order = [float(axis_of(distribution).value_at(s)) for s in _EVEN_SHARES]

    def pick(self, axis: str, choose: Choose) -> Any:
        return choose(axis, self._distribution)

    def position(self, axis: str, value: Any) -> Position:
        return {axis: (self._distribution, value)}

    def near(self, own: Any) -> list[Any]:
        if not is_number(own):
            return [self.outline[1]]
        span = self._distribution
        value = min(max(own, span.low), span.high)
        if span.step is not None:
            stepped = min(span.low + round((value - span.low) / span.step) * span.step, span.high)
            if isinstance(span, IntDistribution):
                return [int(stepped)]
            value = value if abs(stepped - value) < 1e-8 * span.step else stepped
        return [float(value)]


def _from_values(values: Any) -> Dimension:
    if isinstance(values, range):
        return Ranked(values, values)
    if type(values) is np.ndarray and values.dtype.kind in "iuf" and not np.isnan(values).any():
        array: Any = values
        return Ranked(array, array[np.sort(np.unique(array, return_index=True)[1])])
    listed = list(values)
    firsts: dict[Any, Any] = {}
    for value in listed:
        firsts.setdefault(identity(value), value)
    distinct = list(firsts.values())
    ranked = all(value is None or is_number(value) for value in distinct)
    return (Ranked if ranked else Choices)(listed, distinct)


def _from_optuna(distribution: BaseDistribution) -> Dimension:
    if isinstance(distribution, CategoricalDistribution):
        return _from_values(distribution.choices)
    axis = axis_of(distribution)
    if isinstance(distribution, FloatDistribution) and (axis.levels or math.inf) <= _MOST_QUANTILES:
        steps = (axis.low + count * axis.step for count in range(axis.levels or 0))
        return _from_values([min(float(f"{step:.15g}"), axis.high) for step in steps])
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    return Native(distribution)


def _from_scipy(name: str, frozen: Any) -> Dimension:
    low, high = frozen.ppf([_TAIL, 1 - _TAIL])
    if not (np.isfinite(low) and np.isfinite(high)):
        raise ValueError(
            f"The distribution for parameter {name!r} has no finite quantiles. Check its "
            "arguments: uniform takes (low, width), and loguniform takes 0 < low < high."
        )
    if not hasattr(frozen, "pmf"):
        return Quantiles(frozen)
    if getattr(getattr(frozen, "dist", None), "name", None) == "randint":
        low, high = frozen.support()
        return _from_values(range(int(low), int(high) + 1))
    values = np.unique(frozen.ppf(np.linspace(_TAIL, 1 - _TAIL, _MOST_QUANTILES))).tolist()
    # Quantiles are always floats, and scipy casts most draws to integers. A table of values says
    # which the user meant: as `max_features`, 1.0 is all of them and 1 is one.
    table = getattr(getattr(frozen, "dist", frozen), "xk", None)
    are_floats = np.asarray(table).dtype.kind == "f" or any(value % 1 for value in values)
    return _from_values(values if are_floats else [int(value) for value in values])


def make_dimension(name: str, values: Any, draws: int, rng: np.random.RandomState) -> Dimension:
    """The dimension for one entry of `param_grid`.

    An object that has `rvs` and no quantiles is known only by its samples: it gives `draws`.
    """
    if isinstance(values, BaseDistribution):
        return _from_optuna(values)
    if hasattr(values, "rvs"):
        if hasattr(values, "ppf"):
            return _from_scipy(name, values)
        return _from_values([values.rvs(random_state=rng) for _ in range(draws)])
    ParameterGrid({name: values})  # GridSearchCV's own checks, and its own words for a mistake.
    return _from_values(values)
