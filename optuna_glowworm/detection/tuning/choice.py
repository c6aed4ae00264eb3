"""Which of the trained models are the peaks."""

import numpy as np

from optuna_glowworm.detection.study.trained import Trained, base_of, leader_of
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.model.selection import Selection
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.peaks import find_peaks
from optuna_glowworm.studies.space import Space

CLEARLY_CHEAPER = 0.9  # times a cost; timings alone vary by half of that gap
LEAST_SHARE = 0.5  # of the base's score; no saving makes up for less


def choose_peaks(job: Job, n_peaks: int) -> list[tuple[Trained, bool]]:
    """The peaks, best first, and whether each is a summit."""
    models, cost, tolerance = job.models(), job.cost, job.settings.tolerance
    if not cost:
        by_trial = {model.trial: model for model in models}
        peaks = find_peaks(job.study, n_peaks, tolerance=tolerance)
        return [(by_trial[peak.trial.number], bool(peak.is_summit)) for peak in peaks]
    base = base_of(models)
    models = [m for m in models if (m.is_finished or m.value) and (m == base or not m.is_base)]
    models.sort(key=lambda model: (-model.value, model.costs[cost]))
    least = LEAST_SHARE * base.value if base else 0.0
    if tolerance is not None and models:
        least = models[0].value - tolerance
    models = [model for model in models if model.value >= least]
    if not (first := leader_of(models, base)):
        return []
    front: list[Trained] = []
    for model in models:
        if model == first or not any(_displaces(better, model, first, cost) for better in front):
            front.append(model)
    if len(front) > n_peaks:
        cheaper = [m for m in front if m.costs[cost] <= CLEARLY_CHEAPER * first.costs[cost]]
        # The others lead the first by what may be luck. The best gets a place after two cheaper.
        n_lucky = max(n_peaks - 1 - len(cheaper), int(n_peaks > 3))
        lucky = [model for model in front if model not in (first, *cheaper)][:n_lucky]
        front = lucky + _spread(job, [first, *cheaper], cost, n_peaks - len(lucky))
    return [(model, True) for model in [first, *(m for m in front if m != first)]]


def _displaces(better: Trained, model: Trained, first: Trained, cost: str) -> bool:
    """A model must be clearly cheaper than a better one, even if that one's lead may be luck.

    But a smaller model that scores higher is most likely lucky. So one that lies between it and the
    first peak stays, if it may be as accurate as the first.
    """
    low, own, high = (each.costs[cost] for each in (better, model, first))
    lies_between = low <= CLEARLY_CHEAPER * own and own <= CLEARLY_CHEAPER * high
    if lies_between and first.value - model.value < model.noise_beside(first):
        return False
    return own > CLEARLY_CHEAPER * low


def _spread(job: Job, models: list[Trained], cost: str, count: int) -> list[Trained]:
    """The first, and those that best serve an unknown ceiling on the cost. No model scores 0."""
    space = Space(job.trainer.recipe.space)
    values = np.array([[-model.value, model.costs[cost]] for model in models])
    values[0, 0] = values[:, 0].min() - 1e-9  # so that it is chosen
    points, reference = space.encode([model.params for model in models]), values * [0, 1]
    selection = Selection(Spacing(space, job.min_distance), points, values, reference, len(models))
    return [models[row] for row in sorted(selection.choose(count))]
