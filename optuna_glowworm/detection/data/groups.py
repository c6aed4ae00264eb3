"""Putting things into groups, and joining groups that overlap."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from scipy.cluster.hierarchy import DisjointSet

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def joined(items: Sequence[T], links: Iterable[Sequence[T]]) -> list[list[T]]:
    """The items in groups, such that each link lies within one. Their order is kept."""
    sets = DisjointSet(items)
    for link in links:
        members = [item for item in link if item in sets]
        for item in members[1:]:
            sets.merge(members[0], item)
    return list(grouped(items, sets.__getitem__).values())
