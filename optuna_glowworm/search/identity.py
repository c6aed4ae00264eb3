"""When two parameter values are the same, which of them are numbers, and how they sort."""

import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np


def is_number(value: Any) -> bool:
    """Whether it has a place in an order of sizes. Booleans and NaN have none."""
    # The built-in types come first because testing for an abstract one is slow.
    return isinstance(value, (float, int, Real)) and not isinstance(value, bool) and value == value


def is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def sort_key(value: Any) -> str:
    """Gives values of any type an order that owes nothing to how they were listed."""
    if is_estimator(value):  # Its repr leaves out the middle of a long list of parameters.
        return type(value).__name__ + sort_key(value.get_params(deep=False))
    if isinstance(value, dict):
        return repr(sorted(map(sort_key, value.items())))
    if isinstance(value, list | tuple):
        return f"{type(value).__name__}({', '.join(map(sort_key, value))})"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    if code := getattr(value, "__code__", None):  # All lambdas have one name.
        text += f"{code.co_firstlineno} {code.co_code!r} {code.co_consts} {code.co_names}"
    elif type(value).__repr__ is object.__repr__:
        text += repr(getattr(value, "__dict__", ""))
    return re.sub(r" at 0x\w+", "", text)


def identity(value: Any) -> Hashable:
    """A key that is equal only for values that an estimator would take alike.

    `1`, `1.0` and `True` differ: as `max_features`, one is a count and another a share. Objects
    that cannot be compared, such as estimators, are the same only as themselves.
    """
    if isinstance(value, (float, np.floating)):
        return float, float(value) if value == value else None
    if isinstance(value, (bool, np.bool_)):
        return bool, bool(value)
    if isinstance(value, (int, np.integer)):
        return int, int(value)
    if isinstance(value, str):
        return str, value
    if value is None or isinstance(value, range):
        return value
    if type(value) in (tuple, list):
        return isinstance(value, list), tuple(map(identity, value))
    if type(value) is dict:
        return dict, frozenset((identity(key), identity(item)) for key, item in value.items())
    return object, id(value)
