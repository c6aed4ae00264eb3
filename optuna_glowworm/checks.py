"""Checks of the arguments that `find_peaks` and the samplers share."""

from numbers import Integral, Real


def check_integer(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer of at least {least}, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}.")
    return int(value)


def check_number(name: str, value: object, most: float, meaning: str) -> float:
    """`value` as a float from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}. It is {meaning}.")
    if not 0 <= float(value) <= most:
        raise ValueError(f"{name} must be from 0 to {most}, not {value!r}. It is {meaning}.")
    return float(value)


def check_min_distance(value: object) -> float:
    return check_number("min_distance", value, 1, "a mean share of the parameters' ranges")
