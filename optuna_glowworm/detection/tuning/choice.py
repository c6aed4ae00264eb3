"""Choosing among trained models: the race's winner, the base, and the peaks."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import optuna

from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.space import SIZE
from optuna_glowworm.detection.tuning.storage import DIRECTIONS
from optuna_glowworm.detection.tuning.trained import Trained, lower_bound
from optuna_glowworm.peaks import find_peaks

# Times the known setting's score. What starts fast may end lower, so a modest lead means nothing.
_CLEAR_LEAD = 1.5
_FINDS_MOST = 0.5  # AP50
FEWEST_PEAKS = 3
_ENOUGH_EPOCHS = 30  # smaller images buy more epochs, which beyond these are not worth the detail


class Choice(NamedTuple):
    model: Trained
    is_summit: bool


def with_setting(models: Sequence[Trained], setting: Mapping[str, Any] | None) -> Trained | None:
    return next((m for m in models if setting and setting.items() <= m.params.items()), None)


def race_winner(
    racers: Sequence[Trained], setting: Mapping[str, Any] | None, times_longer: float
) -> Trained | None:
    """The known ``setting`` wins unless clearly beaten. The winner will train ``times_longer``."""
    if known := with_setting(racers, setting):
        rivals = [one for one in racers if (one.value or 0) > _CLEAR_LEAD * (known.value or 0)]
        if known.epochs * times_longer >= _ENOUGH_EPOCHS:
            rivals = [one for one in rivals if one.params.get(SIZE) == known.params.get(SIZE)]
        racers = rivals or [known]
    return max(racers, key=lambda model: model.value or 0, default=None)


def is_out_of_reach(racers: Sequence[Trained], setting: Mapping[str, Any] | None) -> bool:
    """Whether the known setting finds most objects already, so that no lead will be clear."""
    known = with_setting(racers, setting)
    return known is not None and known.AP50 > _FINDS_MOST


def base_of(models: Sequence[Trained], *, to_go_on: bool = False) -> Trained | None:
    """The base's latest weights, unless its earlier ones are clearly better.

    A checkpoint has no score yet, and counts only ``to_go_on`` with its training.
    """
    bases = [model for model in models if model.is_base]
    if to_go_on and bases and not bases[-1].is_finished:
        return bases[-1]
    bases = [model for model in reversed(bases) if model.value is not None]
    return max(bases, key=lambda model: lower_bound(model, bases[0]), default=None)


def choose_peaks(job: Job, n_peaks: int) -> list[Choice]:
    """Best first. They are ranked by their lower bounds, so luck does not displace the base."""
    base = base_of(models := job.models(job.study))
    models = [m for m in models if m.value is not None and (m == base or not m.is_base)]
    if job.settings.tolerance is not None:
        least = max((model.value or 0 for model in models), default=0) - job.settings.tolerance
        models = [model for model in models if (model.value or 0) >= least]
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    view = optuna.create_study(directions=DIRECTIONS[: 1 + bool(job.cost)])
    optuna.logging.set_verbosity(verbosity)
    view.add_trials(
        optuna.trial.create_trial(
            params=model.params,
            distributions=dict(job.trainer.recipe.space),
            values=[lower_bound(model, base), *([model.costs[job.cost]] if job.cost else [])],
        )
        for model in models
    )
    # Relatives may differ in one parameter alone, and yet by half in cost.
    peaks = find_peaks(view, n_peaks, min_distance=1e-3) if job.cost else find_peaks(view, n_peaks)
    chosen = [Choice(models[peak.trial.number], bool(peak.is_summit)) for peak in peaks]
    # A relative behind the front is only a worse form of the base.
    chosen = [one for one in chosen if one.is_summit or not one.model.is_relative]
    # The front may be short by luck, so the base and the best of the rest fill it up.
    rest = [model for model in models if job.cost and all(model != one.model for one in chosen)]
    for model in sorted(rest, key=lambda model: (model != base, -lower_bound(model, base))):
        if len(chosen) < (n_peaks if model == base else min(n_peaks, FEWEST_PEAKS)):
            chosen.append(Choice(model, False))
    return sorted(chosen, key=lambda choice: -lower_bound(choice.model, base))
