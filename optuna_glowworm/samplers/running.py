"""What the other unfinished trials have taken, and are about to take."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optuna_glowworm.studies.defaults import enqueued
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.settings import Continued, Params, Setting
from optuna_glowworm.studies.space import axis_of, to_param
from optuna_glowworm.studies.tags import Tag, read_tag

# Of a longer queue only the end is heeded: its start is mostly trials of workers that died.
_MOST_PENDING = 256
# A trial that two rounds of all workers and this many more have overtaken may have been killed
# between two parameters. Its first values must not be kept from the others for ever.
_PATIENCE = 10


class _Seen(NamedTuple):
    """`expected` has the values that the trial has `taken`, and those that are to come."""

    number: int
    taken: Params
    expected: Setting


class Running:
    """The trials other than `number`, whose plans are read as values of the `distributions`.

    Attributes:
        tags: The tags of those that have one.
        points: Their points, as far as they can be told.
        planned: The settings of those that have a value for all that they will be asked.
        likely: What a plan had better not start with either. Mostly the values that the recent
            ones have now: unless known to lead on, they may be a whole setting or an early end.
        taken: The values that each has now.
    """

    def __init__(
        self,
        history: History,
        number: int,
        distributions: Mapping[str, BaseDistribution],
        mine: Params,
    ) -> None:
        self._history, self._distributions = history, distributions
        self.tags: list[Tag] = []
        self.planned: list[Setting] = []
        self.taken: list[Params] = []
        self.likely: list[Setting] = []
        others = [other for other in history.unfinished[-_MOST_PENDING:] if other.number != number]
        seen = [each for each in map(self._read, others) if each.expected.params]
        space = history.space
        self.points = space.points_of(each.expected for each in seen)
        if not seen:
            return
        asked = ~np.isnan(history.conditions.mask(np.nan_to_num(self.points)))
        self.points[~asked] = np.nan

        oldest, recent = number - 2 * len(others) - _PATIENCE, []
        for (other, taken, expected), columns in zip(seen, asked, strict=True):
            names = {*compress(space.names, columns), *taken}
            is_planned = columns.any() and names <= expected.params.keys()
            now = _part(expected, taken) if is_planned else expected
            self.taken.append(now.params)
            if is_planned:
                self.planned.append(_part(expected, names))
            if other >= oldest:
                recent.append(now)
                # Two shares of a range that is not known yet may come to the same value.
                settled = names - (space.floating - taken.keys())
                if is_planned and settled and settled < names:
                    self.likely.append(_part(expected, settled))
        here, before = Continued(), history.tried()[1]
        for params in (mine, *self.taken):
            here.add(params)
        self.likely += [
            s for s in recent if s.params and s.params not in here and s.params not in before
        ]

    def _read(self, other: FrozenTrial) -> _Seen:
        # Copies, and in this order, because another thread may be adding to both.
        taken, own = dict(other.params), dict(other.distributions)
        to_come = {}
        if (tag := read_tag(other)) is not None:
            self.tags.append(tag)
            for name in (tag.plan.keys() - taken.keys()) & self._distributions.keys():
                distribution, value = self._distributions[name], tag.plan[name]
                axis = axis_of(distribution)
                if name in self._history.space.floating:
                    value = axis.value_at(min(max(value, 0), 1))
                # The other worker may know the parameter by another range.
                to_come[name] = to_param(distribution, min(max(value, axis.low), axis.high))
        for name, param in enqueued(other).items():
            if name in self._distributions and name not in self._history.space.floating:
                to_come[name] = param
        expected = Setting({**to_come, **taken}, {**self._distributions, **own})
        return _Seen(other.number, taken, expected)


def _part(setting: Setting, names: Iterable[str]) -> Setting:
    return Setting({name: setting.params[name] for name in names}, setting.distributions)
