"""Which of the trained models are the peaks."""

import optuna
from optuna.trial import create_trial

from optuna_glowworm.detection.results.detector_peak import credited
from optuna_glowworm.detection.study.storage import DIRECTIONS
from optuna_glowworm.detection.study.trained import Trained, base_of
from optuna_glowworm.detection.training.scoring import noise
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.peaks import find_peaks

FEWEST_PEAKS = 3
_STRONG = 0.9  # of the best score
_AS_CHEAP = 1.05  # times a cost; timings vary by about as much


def noise_beside(model: Trained, base: Trained | None) -> float:
    return noise(model.parts, base.parts) if base and base != model else 0.0


def choose_peaks(job: Job, n_peaks: int) -> list[tuple[Trained, bool]]:
    """The peaks, best first, and whether each is a summit."""
    base, cost, space = base_of(models := job.models()), job.cost, dict(job.trainer.recipe.space)
    models = [m for m in models if m.value is not None and (m == base or not m.is_base)]
    if job.settings.tolerance is not None:
        least = max((model.value or 0 for model in models), default=0) - job.settings.tolerance
        models = [model for model in models if (model.value or 0) >= least]
    rating = {m.trial: credited(m.value or 0, noise_beside(m, base)) for m in models}
    models.sort(key=lambda model: (-rating[model.trial], model != base))

    # With a cost, a model must be clearly cheaper than every better one.
    front: list[Trained] = []
    for model in models:
        if not cost or all(_AS_CHEAP * model.costs[cost] < one.costs[cost] for one in front):
            front.append(model)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    view = optuna.create_study(directions=DIRECTIONS[: 1 + bool(cost)])
    optuna.logging.set_verbosity(verbosity)
    for model in front:
        values = [rating[model.trial], *([model.costs[cost]] if cost else [])]
        view.add_trial(create_trial(params=model.params, distributions=space, values=values))
    top = max(models, key=lambda model: model.value or 0, default=None)
    kept_for_top = top not in front and n_peaks > FEWEST_PEAKS  # even if its lead may be luck
    peaks = find_peaks(view, n_peaks - kept_for_top, min_distance=job.min_distance)
    chosen = [(front[peak.trial.number], bool(peak.is_summit)) for peak in peaks]

    # Any room that is left goes to the base, to the highest score, and to the best of the rest
    # until there are a few strong peaks: first those whose weights are at hand, and other networks.
    rest = [model for model in models if cost and all(model != one for one, _ in chosen)]
    listed = {model.network for model, _ in chosen}
    rest.sort(key=lambda m: (m != base, m != top, not m.files(job.folder), m.network in listed))
    for model in rest:
        least = min(_STRONG * (models[0].value or 0), model.value or 0)
        count = sum((one.value or 0) >= least for one, _ in chosen)
        if len(chosen) < n_peaks and (model in (base, top) or count < FEWEST_PEAKS):
            chosen.append((model, False))
    return sorted(chosen, key=lambda one: models.index(one[0]))
