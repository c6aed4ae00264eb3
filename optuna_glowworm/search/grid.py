"""A `param_grid` as a space of candidates, which is listed out only when it is small."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from sklearn.base import clone

from optuna_glowworm.search.dimensions import Choose, Dimension, Position, make_dimension
from optuna_glowworm.search.identity import identity, is_number, sort_key

_BRANCH = "(grid)"
_NUMBER = re.compile(r" \[(\d+)\]")  # of the branch, in an axis's name
_FEWEST_DRAWS = 256
_LONGEST_COMPARED = 10_000

# Each parameter's name, with the name of its axis and its values.
_Branch = dict[str, tuple[str, Dimension]]


@dataclass(frozen=True)
class Candidate:
    """One setting: the user's own values, and where a sampler sees it."""

    params: dict[str, Any]
    position: Position

    @property
    def key(self) -> Hashable:
        """Equal for candidates that would be fitted alike."""
        return identity(self.params)


class Grid:
    """One branch for each dict. Branches that give a parameter the same values share its axis.

    A position does not depend on the order in which the dicts or their values were listed.
    """

    def __init__(self, param_grid: dict | list, n_iter: int, rng: np.random.RandomState) -> None:
        grids = [param_grid] if isinstance(param_grid, dict) else param_grid
        if not grids:
            raise ValueError("No fits were performed: param_grid is an empty list.")
        draws, dimensions = max(_FEWEST_DRAWS, 2 * n_iter), []
        for grid in grids:
            if not isinstance(grid, dict):
                raise TypeError(f"Parameter grid is not a dict ({grid!r})")
            dimensions.append({n: make_dimension(n, grid[n], draws, rng) for n in sorted(grid)})
        # Each branch's place in the user's list.
        self._places = sorted(range(len(grids)), key=lambda place: _summary(dimensions[place]))
        self._branches: list[_Branch] = []
        axes: dict[Hashable, str] = {}
        for number, place in enumerate(self._places):
            branch = {}
            for name, dimension in dimensions[place].items():
                key = name, _contents(grids[place][name], dimension.distinct)
                branch[name] = axes.setdefault(key, f"{name} [{number}]"), dimension
            self._branches.append(branch)
        self._branch_axis = CategoricalDistribution(range(len(self._branches)))

    def pick(self, choose: Choose) -> Candidate:
        """The candidate at the position that `choose` gives, one axis at a time."""
        number = choose(_BRANCH, self._branch_axis) if len(self._branches) > 1 else 0
        params = {
            name: dimension.outline[0] if _is_fixed(dimension) else dimension.pick(axis, choose)
            for name, (axis, dimension) in self._branches[number].items()
        }
        return self.candidate(number, params)

    def dimensions(self) -> list[dict[str, Dimension]]:
        """Each branch's parameters, sorted by name."""
        return [{name: d for name, (_, d) in branch.items()} for branch in self._branches]

    def candidate(self, number: int, params: dict[str, Any]) -> Candidate:
        """The candidate that has these values in that branch."""
        position: Position = {}
        if len(self._branches) > 1:
            position[_BRANCH] = self._branch_axis, number
        for name, (axis, dimension) in self._branches[number].items():
            # A parameter with one value would only water down the distances between candidates.
            if not _is_fixed(dimension):
                position.update(dimension.position(axis, params[name]))
        return Candidate(params, position)

    def whole(self, most: int) -> list[Candidate] | None:
        """All candidates in GridSearchCV's order, or None if more than `most` differ.

        Repeats stay in the list while there is room, as they stay in GridSearchCV's results.
        """
        listed = [[d.listed for _, d in branch.values()] for branch in self._branches]
        if sum(min(_size(columns), most + 1) for columns in listed) <= most:
            return _placed_once(list(self._cells(listed)))
        distinct = [[d.distinct for _, d in branch.values()] for branch in self._branches]
        if max(map(_size, distinct)) > most:
            return None
        cells, keys = [], set()
        for candidate in self._cells(distinct):
            cells.append(candidate)
            keys.add(candidate.key)
            if len(keys) > most:
                return None
        return list({candidate.key: candidate for candidate in _placed_once(cells)}.values())

    def _cells(self, branches: list[list[Any]]) -> Iterator[Candidate]:
        for number in np.argsort(self._places).tolist():
            names = self._branches[number]
            for values in itertools.product(*branches[number]):
                yield self.candidate(number, dict(zip(names, values, strict=True)))

    def outline(self, name: str) -> list[Any]:
        """Values that span a parameter, over all branches."""
        return [v for branch in self._branches if name in branch for v in branch[name][1].outline]

    def ends(self) -> Iterator[tuple[str, str, Sequence[Any]]]:
        """Each axis of a parameter with ordered numbers: its name, the parameter, and the ends."""
        for branch in self._branches:
            for name, (stem, dimension) in branch.items():
                if ends := dimension.ends:
                    yield from ((axis, name, ends) for axis in dimension.position(stem, ends[0]))

    def variants(self, estimator: Any) -> list[Any]:
        """Estimators in which each value that is not a number appears, such as each step.

        It raises the estimator's own error for a parameter that one of them does not know.
        """
        cells = []
        for branch in self._branches:
            first = {name: dimension.outline[0] for name, (_, dimension) in branch.items()}
            others = [
                {name: value}
                for name, (_, dimension) in branch.items()
                for value in dimension.outline[1:]
                if not is_number(value)
            ]
            cells += [first | other for other in [{}, *others]]
        return [clone(estimator).set_params(**clone(cell, safe=False)) for cell in cells]

    def plain_names(self, axes: set[str]) -> dict[str, str]:
        """Each axis's name for people: with its dict's place only if two would else be one."""
        plain = {axis: _NUMBER.sub("", axis) for axis in axes}
        counts = Counter(plain.values())
        return plain | {
            axis: _NUMBER.sub(lambda found: f" [{self._places[int(found[1])]}]", axis)
            for axis, name in plain.items()
            if counts[name] > 1
        }


def _contents(given: Any, distinct: Sequence[Any] | None) -> Hashable:
    """Equal for two entries of the grid that are one object, or that hold the same few values."""
    if distinct is None or len(distinct) > _LONGEST_COMPARED:
        return id(given)
    return frozenset(map(identity, distinct))


def _summary(dimensions: dict[str, Dimension]) -> list[tuple[str, list[str]]]:
    return [(name, sorted(map(sort_key, d.outline))) for name, d in dimensions.items()]


def _placed_once(cells: list[Candidate]) -> list[Candidate]:
    """The cells, of which those that several branches hold all lie in the first of them."""
    positions: dict[Hashable, Position] = {}
    for cell in sorted(cells, key=lambda cell: cell.position.get(_BRANCH, (None, 0))[1]):
        positions.setdefault(cell.key, cell.position)
    return [Candidate(cell.params, positions[cell.key]) for cell in cells]


def _is_fixed(dimension: Dimension) -> bool:
    return _size([dimension.distinct]) == 1


def _size(columns: list[Sequence[Any] | None]) -> float:
    sizes = [len(column) for column in columns if column is not None]
    return math.prod(sizes) if len(sizes) == len(columns) else math.inf
