"""Where a study starts while no trial has finished: at its defaults or earlier peaks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optuna_glowworm.guide.moves import axes_to_nudge, nudge
from optuna_glowworm.samplers.design import rng_for
from optuna_glowworm.samplers.turn import Turn
from optuna_glowworm.studies.defaults import defaults_among, enqueued
from optuna_glowworm.studies.earlier import EarlierStudy
from optuna_glowworm.studies.space import Space

# A move by less than this share of a range would all but repeat its start.
_LEAST_MOVE = 0.05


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
    given = defaults_among(turn.history.unfinished)
    defaults = [{**t.params, **enqueued(t)} for t in given if t.number != turn.number]
    # The space is not known yet, so the parameters asked for so far show which peaks belong to it.
    asked = {*turn.trial.params, name}
    peaks = [peak for peak in peaks if not asked.isdisjoint(peak)]
    place = max(turn.number - len(defaults), 0)
    is_new = place < len(peaks)
    if not (starts := peaks if is_new else defaults or peaks):
        return None
    place %= len(starts)
    start = max([*starts[place:], *starts[:place]], key=lambda start: len(asked & start.keys()))
    axis = Space({name: turn.distributions[name]})
    if np.isnan(point := axis.nearest([start])).any():
        return None
    moved = axes_to_nudge(np.random.default_rng([turn.seed, turn.number]), 1, len(start))[0]
    if not is_new and not enqueued(turn.trial) and moved[sorted(start).index(name)]:
        rng = rng_for(turn.seed, turn.number, name)
        moves = nudge(axis, rng, point.repeat(16, axis=0), len(start))
        point = moves[[(np.abs(moves - point) >= _LEAST_MOVE).argmax()]]
    # A value that stays is handed on as it was, since the way through a point rounds it.
    params = start if (point == axis.encode([start])).all() else axis.decode(point[0])
    return axis.values(params)[name]
