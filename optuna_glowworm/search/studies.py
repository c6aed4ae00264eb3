"""A search's candidates as Optuna studies: by position for the sampler, by value for people."""

import logging
import statistics
import warnings
from collections.abc import Callable, Hashable
from numbers import Integral
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.exceptions import ExperimentalWarning
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.search.dimensions import Position, is_logarithmic
from optuna_glowworm.search.grid import Grid
from optuna_glowworm.search.identity import identity, is_number
from optuna_glowworm.search.ledger import Ledger, Values
from optuna_glowworm.search.objectives import Objectives

_LARGEST_EXACT_INTEGER = 2**53


def quiet_study(sampler: BaseSampler, objectives: Objectives) -> optuna.Study:
    """A study made without the log line that GridSearchCV would not print."""

    def mute(record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO

    logger = logging.getLogger(InMemoryStorage.__module__)
    logger.addFilter(mute)
    try:
        return optuna.create_study(directions=objectives.directions, sampler=sampler)
    finally:
        logger.removeFilter(mute)


def placed_trial(
    position: Position, values: Values, user_attrs: dict[str, Any] | None = None
) -> FrozenTrial:
    """A finished trial, which has failed if it has no values."""
    return optuna.trial.create_trial(
        state=TrialState.FAIL if values is None else TrialState.COMPLETE,
        values=values,
        params={axis: value for axis, (_, value) in position.items()},
        distributions={axis: distribution for axis, (distribution, _) in position.items()},
        user_attrs=user_attrs,
    )


def readable_study(
    grid: Grid, ledger: Ledger, cv_results: dict[str, Any], sampler: BaseSampler
) -> optuna.Study:
    """One trial for each row of `cv_results`, with the row's means as user attributes."""
    candidates, columns = ledger.candidates, {}
    for name in dict.fromkeys(name for candidate in candidates for name in candidate.params):
        tried = [candidate.params[name] for candidate in candidates if name in candidate.params]
        columns[name] = _column(tried, grid.outline(name))
    summaries = [key for key in cv_results if key.startswith(("mean_", "std_"))]
    study = quiet_study(sampler, ledger.objectives)
    if ledger.objectives.cost is not None:
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            study.set_metric_names(ledger.objectives.columns)
    for row, candidate in enumerate(candidates):
        position = {
            name: (columns[name][0], columns[name][1](value))
            for name, value in candidate.params.items()
        }
        attrs = {key: float(cv_results[key][row]) for key in summaries}
        study.add_trial(placed_trial(position, ledger.values_of(candidate), attrs))
    return study


def _column(tried: list[Any], outline: list[Any]) -> tuple[BaseDistribution, Callable[[Any], Any]]:
    """A distribution that holds the values, and a function from a value to its form there."""
    values = [*tried, *outline]
    if not all(is_number(value) and abs(value) <= _LARGEST_EXACT_INTEGER for value in values):
        labels = _labels(tried)
        return CategoricalDistribution(list(labels.values())), lambda v: labels[identity(v)]
    low, high = float(min(map(float, values))), float(max(map(float, values)))
    log = is_logarithmic(low, statistics.median(map(float, outline)), high)
    if all(isinstance(value, Integral) for value in values):
        return IntDistribution(int(low), int(high), log=log), int
    return FloatDistribution(low, high, log=log), float


def _labels(values: list[Any]) -> dict[Hashable, Any]:
    """For each distinct value, one that Optuna can store and tell from the others."""
    labels: dict[Hashable, Any] = {}
    taken = set()
    numbers = sorted(value for value in values if is_number(value))
    for value in [*numbers, *values]:
        if (key := identity(value)) in labels:
            continue
        plain = value.item() if isinstance(value, np.generic) else value
        text = " ".join(repr(plain).split())
        storable = plain is None or (type(plain) in (bool, int, float, str) and plain == plain)
        label = plain if storable and plain not in taken else text
        if label in taken:
            label = f"{text} #{len(labels)}"
        labels[key] = label
        taken.add(label)
    return labels
