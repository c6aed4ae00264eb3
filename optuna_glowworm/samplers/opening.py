"""Where a study starts while no trial has given a value: at its defaults or earlier peaks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optuna_glowworm.samplers.design import rng_for
from optuna_glowworm.samplers.turn import Turn
from optuna_glowworm.studies.defaults import defaults_among, enqueued
from optuna_glowworm.studies.earlier import EarlierStudy
from optuna_glowworm.studies.space import Space, axis_of, value_on

# Near a default, a parameter is changed with this probability, by this share of its range.
_CHANGED, _STEP = 0.5, 0.2


def first_settings(earlier: Sequence[EarlierStudy]) -> list[dict[str, Any]]:
    """The earlier studies' peaks, starting with those that all their models rate highest."""
    if not earlier:
        return []
    space = Space(
        dict(sorted({n: d for each in earlier for n, d in each.distributions.items()}.items()))
    )
    peaks = [peak for each in earlier for peak in each.peaks]
    models = [model for each in earlier if (model := each.model_in(space))]
    means = np.sum([model(space.encode(peaks)) for model in models], axis=0)
    return [peaks[place] for place in np.argsort(means, kind="stable")]


def opening_value(turn: Turn, name: str, peaks: Sequence[dict[str, Any]]) -> float | None:
    """A value for this parameter: an earlier peak's, or one near a default's. None if neither."""
    history, distribution = turn.history, turn.distributions[name]
    axis, trials = axis_of(distribution), [*history.trials, *history.unfinished]
    defaults = [
        {**t.params, **enqueued(t)} for t in defaults_among(trials) if t.number != turn.number
    ]
    place = max(turn.number - len(defaults), 0)
    starts = peaks[place : place + 1] or defaults or peaks
    if not starts or name not in (start := starts[turn.number % len(starts)]):
        return None
    value = value_on(distribution, start[name])
    if np.isnan(value) or (axis.categorical and value < 0):
        return None
    value, rng = min(max(value, axis.low), axis.high), rng_for(turn.seed, turn.number, name)
    share = axis.share_of(value)
    if place >= len(peaks) and not enqueued(turn.trial) and rng.random() < _CHANGED:
        share = rng.random() if axis.categorical else share + _STEP * rng.standard_normal()
    elif not axis.step:
        return value
    return axis.value_at(min(max(share, 0), 1))
