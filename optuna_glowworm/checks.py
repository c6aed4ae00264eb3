"""Checks of the kinds of argument that recur throughout the package."""

import math
from numbers import Integral, Real
from typing import Any


def check_integer(
    name: str,
    value: object,
    least: int,
    most: float = math.inf,
    *,
    error: type[Exception] | None = None,
) -> int:
    """`value` as an int within the limits. `error` is raised in place of the built-in ones."""
    allowed = f"at least {least}" if most == math.inf else f"from {least} to {most}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise (error or TypeError)(f"{name} must be an integer, {allowed}, not {value!r}.")
    if not least <= int(value) <= most:
        raise (error or ValueError)(f"{name} must be {allowed}, not {value!r}.")
    return int(value)


def check_number(name: str, value: object, most: float, meaning: str) -> float:
    """`value` as a float from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}. It is {meaning}.")
    if not 0 <= float(value) <= most:
        raise ValueError(f"{name} must be from 0 to {most}, not {value!r}. It is {meaning}.")
    return float(value)


def check_min_distance(value: object, name: str = "min_distance") -> float:
    return check_number(name, value, 1, "a mean share of the parameters' ranges")


def check_values(name: str, values: Any, count: int) -> list[float]:
    """A number for each of `count` objectives, from one number or a sequence of them."""
    several = isinstance(values, list | tuple) or getattr(values, "ndim", 0) > 0
    try:
        numbers = [float(value) for value in (values if several else [values])]
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number for each objective, not {values!r}.") from None
    if len(numbers) != count:
        raise ValueError(
            f"The study has {count} objective(s), and {len(numbers)} value(s) were given. {name} "
            "must be what the objective would return if it ended now."
        )
    return numbers
