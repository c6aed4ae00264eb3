"""Sets of settings that can be searched whatever the order of their parameters.

The order in which an objective asked for them is no help: some storages do not keep it.
"""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

Params = Mapping[str, Any]
Prefix = frozenset[tuple[str, Hashable]]


class Setting(NamedTuple):
    """The values that a trial took, and the ranges that it took them from."""

    params: Params
    distributions: Mapping[str, BaseDistribution]


def mark(param: Any) -> Hashable:
    """What a value is known by. 0.3 as typed and 3 * 0.1 as stepped are one value."""
    if isinstance(param, float) and param % 1 != 0:
        return f"{param:.13g}", float  # As text, since NaN is a choice that differs from itself.
    try:
        hash(param)
    except TypeError:  # Optuna lets a list be a choice.
        return repr(param), list
    return param


def prefix_of(params: Params, names: Iterable[str]) -> Prefix:
    return frozenset((name, mark(params[name])) for name in names)


class Node:
    """Settings as a decision tree, which is grown only where it is looked at.

    A node splits on a parameter that all its settings took from one range. So a condition is
    never split on after the parameters that depend on it, unless that makes no difference.

    Attributes:
        ended: Whether a setting has no parameters but those on the way here.
        name: The parameter to split on.
    """

    __slots__ = ("_above", "_children", "_new", "_rest", "_shared", "_sorted", "ended", "name")

    def __init__(self, settings: Iterable[Setting] = (), above: tuple[str, ...] = ()) -> None:
        self._above, self._new = above, list(settings)
        self._sorted: list[Setting] = []
        self._shared: dict[str, BaseDistribution] = {}
        self._children: dict[Hashable, list[Setting] | Node] = {}
        self.ended, self.name = False, ""
        self._rest: Node | None = None

    @property
    def distribution(self) -> BaseDistribution:
        return self._shared[self.name]

    def append(self, setting: Setting) -> None:
        self._new.append(setting)

    def child(self, param: Any) -> "Node | None":
        child = self._children.get(key := mark(param))
        if isinstance(child, list):
            child = self._children[key] = Node(child, (*self._above, self.name))
        return child

    def parts(self) -> list["Node"]:
        """The nodes to look at: this one, and more for settings with nothing in common with it."""
        parts = []
        node: Node | None = self
        while node:
            node._grow()
            if node.ended or node._shared:
                parts.append(node)
            node = node._rest
        return parts

    def _grow(self) -> None:
        if not self._new:
            return
        start = len(self._sorted)
        for setting in self._new:
            self._take(setting)
        self._new = []
        if self._shared and self.name != (name := min(self._shared)):
            self.name, self._children, start = name, {}, 0
        for setting in self._sorted[start:]:
            self._children.setdefault(mark(setting.params[self.name]), []).append(setting)

    def _take(self, setting: Setting) -> None:
        params, own = setting
        if len(params) == len(self._above):
            self.ended = True
            return
        if self._shared:
            shared = {n: d for n, d in self._shared.items() if n in params and own[n] == d}
        else:
            shared = {name: own[name] for name in params.keys() - self._above}
        if shared:
            self._shared = shared
            self._sorted.append(setting)
        else:
            self._rest = self._rest or Node(above=self._above)
            self._rest.append(setting)


class Continued:
    """Holds the values with which some trial went on to ask for more."""

    def __init__(self) -> None:
        self._by_names: dict[frozenset[str], list[Params]] = defaultdict(list)
        self._prefixes: dict[frozenset[str], set[Prefix]] = {}

    def add(self, params: Params) -> list[Prefix]:
        """Returns the prefixes that go on for the first time, of those kinds looked up so far."""
        names, new = frozenset(params), []
        self._by_names[names].append(params)
        for fewer, prefixes in self._prefixes.items():
            if fewer < names and (prefix := prefix_of(params, fewer)) not in prefixes:
                prefixes.add(prefix)
                new.append(prefix)
        return new

    def __contains__(self, params: Params) -> bool:
        names = frozenset(params)
        if names not in self._prefixes:
            longer = (group for more, group in self._by_names.items() if names < more)
            self._prefixes[names] = {prefix_of(p, names) for group in longer for p in group}
        return bool(self._prefixes[names]) and prefix_of(params, names) in self._prefixes[names]


def setting_of(trial: FrozenTrial) -> str:
    """Equal for trials with the same parameters, though a storage has turned tuples into lists."""
    return json.dumps(trial.params, sort_keys=True, default=repr)
