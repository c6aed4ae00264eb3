"""Where a search starts: at the estimator's own values, or the cell nearest to them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from optuna_glowworm.search.defaults import Defaults
from optuna_glowworm.search.dimensions import Dimension
from optuna_glowworm.search.grid import Candidate, Grid
from optuna_glowworm.search.identity import identity, is_estimator, is_number, sort_key

# Gaps run from 0 to 1. Another number, or the same class with other parameters, is nearer than a
# number in place of a rule such as "scale", and that is nearer than another category.
_ROUNDING, _SAME_KIND, _NUMBER_FOR_RULE, _OTHER = 1e-9, 0.25, 0.5, 1.0
_UNKNOWN = object()
_LONGEST_POOLED = 1000


@dataclass(frozen=True)
class Start:
    """`is_own` if the candidate is the estimator as given, but for rounding."""

    candidate: Candidate
    is_own: bool


@dataclass
class _Cell:
    """A branch's nearest cell, with the sum of its gaps and the placeholders that it guessed."""

    branch: int
    gap: float
    params: dict[str, Any]
    guessed: dict[str, Any]


def find_start(
    grid: Grid, estimator: Any, defaults_of: Callable[[Any], Defaults] | None = None
) -> Start:
    """The nearest cell of any dict. Of equally near ones, that with the most parameters.

    Without `defaults_of`, nothing is fitted, and the value behind a placeholder is only guessed.
    """
    branches = grid.dimensions()
    cells = [_nearest_cell(branches, number, estimator, {}) for number in range(len(branches))]
    best, is_exact = _nearest(cells), True
    if defaults_of:
        # A step that takes the place of another kind brings placeholders of its own.
        own = estimator.get_params()

        def swapped(cell: _Cell) -> dict[str, Any]:
            steps = {name: value for name, value in cell.params.items() if is_estimator(value)}
            return {n: step for n, step in steps.items() if type(step) is not type(own.get(n))}

        rivals = [cell for cell in cells if sort_key(swapped(cell)) == sort_key(swapped(best))]
        found = {}
        if guessed := {name: value for cell in rivals for name, value in cell.guessed.items()}:
            defaults = defaults_of(clone(estimator).set_params(**clone(swapped(best), safe=False)))
            for name, placeholder in guessed.items():
                dimensions = [branches[c.branch][name] for c in rivals if name in c.params]
                found[name] = _value_behind(name, placeholder, dimensions, defaults)
        values = {name: value for name, (value, _) in found.items()}
        best = _nearest([_nearest_cell(branches, c.branch, estimator, values) for c in rivals])
        is_exact = all(found[name][1] for name in best.params if name in found)
    return Start(grid.candidate(best.branch, best.params), is_exact and best.gap < 1000 * _ROUNDING)


def _nearest(cells: list[_Cell]) -> _Cell:
    return min(cells, key=lambda cell: (cell.gap, -len(cell.params)))


def _nearest_cell(
    branches: list[dict[str, Dimension]], branch: int, estimator: Any, found: dict[str, Any]
) -> _Cell:
    """`found` has the values behind placeholders. A step comes before its own parameters."""
    own, dimensions, cell = estimator.get_params(), branches[branch], _Cell(branch, 0.0, {}, {})
    for name, dimension in dimensions.items():
        prefix, given = f"{name}__", own.get(name, _UNKNOWN)
        mine = given if _holds(dimension, given) else found.get(name, given)
        if not _holds(dimension, mine) and _is_placeholder(name, mine, dimension):
            cell.guessed[name] = mine
        options = _options(name, mine, dimension)
        # What the cell sets in a step is no reason to prefer one step to another.
        inner = {
            key.removeprefix(prefix): own[key]
            for key in dimensions
            if key.startswith(prefix) and key in own
        }
        gaps = [_gap(_with_params(option, mine, inner), mine) for option in options]
        cell.params[name] = value = options[int(np.argmin(gaps))]
        cell.gap += min(gaps)
        if is_estimator(value) and type(value) is not type(mine):
            own |= {prefix + key: item for key, item in value.get_params().items()}
    return cell


def _holds(dimension: Dimension, value: Any) -> bool:
    return any(_gap(option, value) <= _ROUNDING for option in dimension.near(value))


def _options(name: str, own: Any, dimension: Dimension) -> list[Any]:
    """The values among which the nearest to `own` is chosen."""
    near = dimension.near(own)
    if not _means_no_limit(name, own) or identity(own) in map(identity, near):
        return near
    listed = (value for usual in (None, -1, 1.0) for value in dimension.near(usual))
    largest = sorted(filter(is_number, dimension.near(math.inf)))[-1:]
    unlimited = [value for value in listed if _means_no_limit(name, value)]
    # A grid's 0 may be a real limit, unless the estimator's own way to say "none" is such a number.
    unlimited = [value for value in unlimited if value != 0 or own in (0, -1)]
    return unlimited[:1] or largest or near


def _means_no_limit(name: str, value: Any) -> bool:
    """By the habits of scikit-learn's estimators, which other libraries follow."""
    last = name.rpartition("__")[2]
    if last in ("max_features", "max_samples") and identity(value) == identity(1.0):
        return True
    is_off = value is None or (is_number(value) and value <= 0)
    return is_off and bool(re.match("max_|n_components$", last))


def _is_placeholder(name: str, value: Any, dimension: Dimension) -> bool:
    """Whether the estimator may put a value of its own in this one's place when it is fitted."""
    if any(map(is_estimator, dimension.outline)):
        return False
    numbers = [number for number in dimension.outline if is_number(number)]
    if is_number(value):
        return value == -1 and min(numbers, default=0) >= 0 and not _means_no_limit(name, value)
    return value is None or value is _UNKNOWN or isinstance(value, str)


def _value_behind(
    name: str, placeholder: Any, dimensions: list[Dimension], defaults: Defaults
) -> tuple[Any, bool]:
    """What the placeholder comes to, or else the grid's value most like it, and if it is exact."""
    numbers = [value for d in dimensions for value in d.outline if is_number(value)]
    if not numbers and any(_holds(dimension, placeholder) for dimension in dimensions):
        return placeholder, True  # Another dict lists it, as when each has its own kernel.
    are_shares = all(isinstance(number, float) and number <= 1 for number in numbers)
    for value in defaults.stated(name):
        if _gap(value, placeholder) == 0:
            continue
        # A model may state as a count what the grid gives as a share, as with `max_features`.
        is_comparable = is_number(value) and not (are_shares and isinstance(value, Integral))
        if (numbers and is_comparable) or (
            not numbers and any(_holds(dimension, value) for dimension in dimensions)
        ):
            return value, True
    if _means_no_limit(name, placeholder):
        return placeholder, True
    guess, values = dimensions[0].near(placeholder)[0], dimensions[0].in_order
    if len(dimensions) > 1 and all(len(d.in_order) <= _LONGEST_POOLED for d in dimensions):
        pooled = {identity(value): value for d in dimensions for value in d.in_order}.values()
        values = [*(v for v in pooled if not is_number(v)), *sorted(filter(is_number, pooled))]
    elif len(values) == 1:
        return placeholder, True
    return defaults.most_alike(name, guess, values)


def _with_params(step: Any, own: Any, params: dict[str, Any]) -> Any:
    if not (params and is_estimator(step) and type(step) is type(own)):
        return step
    known = step.get_params()
    return clone(step).set_params(**clone({k: params[k] for k in params if k in known}, safe=False))


def _gap(value: Any, own: Any) -> float:
    """0 for values that an estimator takes alike, though they be copies, and at most 1."""
    if identity(value) == identity(own):
        return 0.0
    if is_number(value) and is_number(own):
        size = abs(float(value)) + abs(float(own))
        share = abs(float(value) - float(own)) / (size or 1) if size < math.inf else 1
        return _ROUNDING + _SAME_KIND * share
    if is_estimator(value) and type(value) is type(own):
        return _SAME_KIND * _gap(value.get_params(deep=False), own.get_params(deep=False))
    if isinstance(value, Mapping) and isinstance(own, Mapping) and value.keys() == own.keys():
        return _gap(list(value.values()), [own[key] for key in value])
    if _is_sequence(value) and _is_sequence(own):
        pairs, longest = zip(value, own, strict=False), max(len(value), len(own))
        return (sum(_gap(*pair) for pair in pairs) + abs(len(value) - len(own))) / (longest or 1)
    if _are_equal(value, own):
        return _ROUNDING
    return _NUMBER_FOR_RULE if is_number(value) else _OTHER


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _are_equal(value: Any, own: Any) -> bool:
    try:
        return bool(value == own)
    except (TypeError, ValueError):  # Tables and sparse matrices compare cell by cell.
        return False
