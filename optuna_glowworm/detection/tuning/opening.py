"""From data and options to a job that is ready to run, be it new or resumed."""

import hashlib
import math
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from optuna.distributions import distribution_to_json

from optuna_glowworm.detection.data.dataset import DetectionData
from optuna_glowworm.detection.data.prepare import describe, prepare_data
from optuna_glowworm.detection.data.splits import Splits
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.stored import locked
from optuna_glowworm.detection.study.storage import (
    earlier_results,
    open_study,
    refuse_changes,
    shared_folder,
    sqlite_url,
    stored_setup,
)
from optuna_glowworm.detection.study.timing import latency_scale
from optuna_glowworm.detection.study.trained import EPOCHS_USED, SECONDS_USED, models_of
from optuna_glowworm.detection.training.assembly import trainer_for
from optuna_glowworm.detection.training.frames import evenly_spaced
from optuna_glowworm.detection.training.space import TURN
from optuna_glowworm.detection.tuning.job import Job, default_epochs
from optuna_glowworm.detection.tuning.samplers import take_two_objectives
from optuna_glowworm.detection.tuning.settings import Settings, cost_for, recipe_of

Source = DetectionData | str | os.PathLike[str]

_MOST_VALIDATED = 500  # images; more would take longer than a setting trains
_MIRRORING = {
    True: "Mirror images are trained on. If left and right matter, give --no-mirror.",
    False: "Mirror images are not trained on. If left and right never matter, --mirror may help.",
}


@contextmanager
def opened(
    source: Source, out: Path, recipe: Recipe | None, settings: Settings, started: float
) -> Iterator[Job]:
    stored = stored_setup(out, settings.storage, settings.study_name)
    recipe = recipe or recipe_of(stored)
    cost = cost_for(recipe, settings, stored)
    data, splits = _data(source, settings, stored)
    lock, folder = locked(out), out.resolve()

    samples = dict(splits.samples)
    if cost:
        samples["val"] = [samples["val"][i] for i in evenly_spaced(samples["val"], _MOST_VALIDATED)]
    trainer, size = trainer_for(
        data,
        samples,
        recipe,
        folder,
        image_size=settings.image_size,
        mirror=(stored or {}).get("mirror") if settings.mirror is None else settings.mirror,
        turn=TURN in stored["space"] if stored and settings.turn is None else settings.turn,
        weights=(weights := Path(settings.weights) if settings.weights else None),
        device=settings.device,
    )
    recipe, mirror = trainer.recipe, trainer.mirror
    # Trials are comparable only if all of this is the same.
    setup = {
        **describe(data, splits),
        "model": recipe.name,
        "space": {name: distribution_to_json(axis) for name, axis in recipe.space.items()},
        "epochs": settings.epochs or (None if cost else default_epochs(len(samples["train"]))),
        "image size": size,
        "starting weights": weights and hashlib.sha256(weights.read_bytes()).hexdigest()[:12],
        "mirror": mirror,
        **({"cost": cost} if cost else {}),
    }
    with closing(trainer):
        with lock:
            if earlier := earlier_results(folder):
                refuse_changes(earlier.setup, setup)
            url = settings.storage or sqlite_url(folder)
            two = bool(cost) and take_two_objectives(settings.sampler, settings.pruner)
            study = open_study(url, settings.study_name, setup, folder, two_objectives=two)
            shared = shared_folder(study, folder) if settings.storage else folder
        facts = {
            "notes": [note for note in (*data.notes, *splits.notes) if note not in splits.leaks],
            "leaks": list(splits.leaks),
            **({"max latency": settings.max_latency} if cost else {}),
        }
        began = started - study.user_attrs.get(SECONDS_USED, 0.0)
        if not settings.minutes:
            trained = sum(model.training[-1]["epochs"] for model in models_of(study))
            began = -max(study.user_attrs.get(EPOCHS_USED, 0.0), trained)
        job = Job(settings, setup | facts, study, trainer, folder, shared, began)
        job.say(f"Splits: {'; '.join([str(splits), *splits.notes])}")
        if settings.mirror is None:
            job.say(_MIRRORING[mirror])
        if settings.turn is None and TURN in recipe.space:
            job.say("Turned images may be tried. If up and down matter, give --no-turn.")
        if cost:
            seconds = job.left if settings.minutes else math.inf
            with lock:
                job.scale = latency_scale(study, trainer.device, seconds, job.time_again)
            if job.scale.device != trainer.device:
                job.say(f"Latencies are still timed on {job.scale.device}, where this run began.")
        yield job


def _data(
    source: Source, settings: Settings, stored: Mapping[str, Any] | None
) -> tuple[DetectionData, Splits]:
    options = {name: getattr(settings, name) for name in ("single_class", "group_by", "resplit")}
    data, splits = prepare_data(source, stored=stored, **options)
    notes = () if isinstance(source, DetectionData) else data.notes
    if settings.progress:
        warning = f"\nwarning: {'; '.join(notes)}" if notes else ""
        print(f"Data: {data}{warning}", file=sys.stderr)
    elif doubts := [*notes, *splits.leaks]:
        warnings.warn("; ".join(doubts), stacklevel=6)
    return data, splits
