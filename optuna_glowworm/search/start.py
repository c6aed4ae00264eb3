"""Where a search starts: at the estimator's own values, or the cell nearest to them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from optuna_glowworm.search.dimensions import Dimension
from optuna_glowworm.search.grid import Candidate, Grid
from optuna_glowworm.search.identity import identity, is_estimator, is_number

# Gaps run from 0 to 1. Another number, or the same class with other parameters, is nearer than a
# number in place of a rule such as "scale", and that is nearer than another category.
_ROUNDING, _SAME_KIND, _NUMBER_FOR_RULE, _OTHER = 1e-9, 0.25, 0.5, 1.0
_UNKNOWN = object()


@dataclass(frozen=True)
class Start:
    """`is_own` if the candidate is the estimator as given, but for rounding."""

    candidate: Candidate
    is_own: bool


def find_start(grid: Grid, estimator: Any) -> Start:
    """The nearest cell of any dict. Of equally near ones, that with the most parameters."""
    cells = [_nearest_cell(dimensions, estimator) for dimensions in grid.dimensions()]
    number = min(range(len(cells)), key=lambda n: (cells[n][0], -len(cells[n][1])))
    gap, params = cells[number]
    return Start(grid.candidate(number, params), gap < 1000 * _ROUNDING)


def _nearest_cell(dimensions: dict[str, Dimension], estimator: Any) -> tuple[float, dict[str, Any]]:
    """The sum of its parameters' gaps, and the cell. A step comes before its own parameters."""
    own, total, params = estimator.get_params(), 0.0, {}
    for name, dimension in dimensions.items():
        prefix, mine = f"{name}__", own.get(name, _UNKNOWN)
        options = dimension.near(mine)
        if _means_no_limit(name, mine) and all(_gap(option, mine) for option in options):
            options = dimension.near(mine := math.inf)
        # What the cell sets in a step is no reason to prefer one step to another.
        inner = {
            key.removeprefix(prefix): own[key]
            for key in dimensions
            if key.startswith(prefix) and key in own
        }
        gaps = [_gap(_with_params(option, mine, inner), mine) for option in options]
        params[name] = value = options[int(np.argmin(gaps))]
        total += min(gaps)
        if is_estimator(value) and type(value) is not type(mine):
            own |= {prefix + key: item for key, item in value.get_params().items()}
    return total, params


def _means_no_limit(name: str, value: Any) -> bool:
    """Elsewhere None stands for a rule or a library's default, which may lie anywhere."""
    last = name.rpartition("__")[2]
    if value is None:
        return bool(re.match("max_|n_components$", last))
    return last in ("max_features", "max_samples") and identity(value) == identity(1.0)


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
