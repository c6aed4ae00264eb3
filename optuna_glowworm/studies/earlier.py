"""What is kept of an earlier study, and its model in the space of a new one."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution

from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.process import Process, fit_kernel
from optuna_glowworm.model.selection import Selection
from optuna_glowworm.model.surrogates import Surrogates
from optuna_glowworm.pickles import Versioned
from optuna_glowworm.studies._optuna import all_trials
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.space import Space

MOST_STUDIES = 100
_KEPT_SETTINGS = 200


@dataclass(frozen=True)
class EarlierStudy(Versioned):
    """Plain values, so that a sampler pickles without the study's storage.

    Attributes:
        name: The study's.
        distributions: Its ranges.
        settings: Those that stand for it.
        targets: Their first objective, as their model saw it.
        peaks: Its distinct peaks, best first.
    """

    name: str
    distributions: dict[str, BaseDistribution]
    settings: list[dict[str, Any]]
    targets: list[float]
    peaks: list[dict[str, Any]]

    def model_in(self, space: Space) -> PointFunction | None:
        """Its posterior mean over the parameters that it shares with `space`, if there are any."""
        points = space.encode(self.settings)
        shared = ~np.isnan(points).all(axis=0)
        if not shared.any():
            return None
        points, targets = points[:, shared], np.array(self.targets)
        process = Process(fit_kernel(space.only(shared), points, targets), points, targets)
        return lambda candidates: process.mean(candidates[:, shared])


def _summary(study: Study, n_peaks: int, radius: float) -> EarlierStudy | None:
    history = History(study.directions)
    history.update(all_trials(study))
    seen, space = history.observations(), history.space
    if not seen.valued.any():
        return None
    params = [dict(history.trials[row].params) for row in seen.trials]
    surrogates = Surrogates(space, seen, radius, _KEPT_SETTINGS)
    model, spacing = surrogates.of(0), surrogates.spacing
    rows = np.flatnonzero(seen.results if seen.results.any() else seen.valued)
    reference = seen.values[model.reference]
    selection = Selection(spacing, seen.points[rows], seen.values[rows], reference, len(seen))
    peaks = [params[row] for row in rows[selection.choose(n_peaks, copies=False)]]
    kept = model.rows(seen.losses)
    targets = model.targets(seen.losses)[kept].tolist()
    settings = [params[row] for row in kept]
    return EarlierStudy(study.study_name, space.distributions, settings, targets, peaks)


def read_earlier(studies: Any, n_peaks: int, radius: float) -> tuple[EarlierStudy, ...]:
    """The argument `earlier`, checked and summarised."""
    lone = isinstance(studies, str | bytes) or not isinstance(studies, Iterable)
    studies = [] if studies is None else [studies] if lone else list(studies)
    for study in studies:
        if not isinstance(study, Study):
            raise TypeError(
                f"earlier must be a list of optuna.Study objects, and has a {type(study).__name__}."
                " Open a stored study with optuna.load_study."
            )
    if len(studies) > MOST_STUDIES:
        raise ValueError(f"earlier takes up to {MOST_STUDIES} studies, not {len(studies)}.")
    summaries = [_summary(study, n_peaks, radius) for study in studies]
    for study, summary in zip(studies, summaries, strict=True):
        if summary is None:
            message = (
                f"The earlier study {study.study_name!r} has no trial with a value to learn from."
            )
            warnings.warn(message, stacklevel=3)
    return tuple(summary for summary in summaries if summary)
