"""From data and options to a job that is ready to run, be it new or resumed."""

import hashlib
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from optuna.distributions import distribution_to_json

from optuna_glowworm.detection.data.dataset import DetectionData, Sample
from optuna_glowworm.detection.data.prepare import describe, prepare_data
from optuna_glowworm.detection.data.splits import Splits
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.training.frames import Frames
from optuna_glowworm.detection.training.mirroring import is_safe_to_mirror
from optuna_glowworm.detection.training.sizes import BoxSizes
from optuna_glowworm.detection.training.trainer import Trainer
from optuna_glowworm.detection.tuning.clock import Clock
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import default_epochs
from optuna_glowworm.detection.tuning.progress import Progress
from optuna_glowworm.detection.tuning.publish import earlier_results
from optuna_glowworm.detection.tuning.samplers import take_two_objectives
from optuna_glowworm.detection.tuning.settings import Settings, cost_for, recipe_of
from optuna_glowworm.detection.tuning.space import SIZE, fitted, searches_size
from optuna_glowworm.detection.tuning.storage import (
    open_race,
    open_study,
    refuse_changes,
    sqlite_url,
    stored_setup,
)
from optuna_glowworm.detection.tuning.workspace import Workspace

Source = DetectionData | str | os.PathLike[str]

_MOST_VALIDATED = 500  # images; more would take longer than a short trial trains
_MIRRORING = {
    True: "Mirror images are trained on. If left and right matter, give --no-mirror.",
    False: "Mirror images are not trained on. If left and right never matter, --mirror may help.",
}


@contextmanager
def opened(
    source: Source, out: Path, recipe: Recipe | None, settings: Settings, started: float
) -> Iterator[Job]:
    progress = Progress(settings.progress)
    stored = stored_setup(out, settings.storage, settings.study_name)
    recipe = recipe or recipe_of(stored)
    cost = cost_for(recipe, settings, stored)
    data, splits = _data(source, settings, stored, progress)
    workspace = Workspace(out)

    sizes = BoxSizes.of(splits.samples["train"])
    recipe = fitted(recipe, sizes, settings.image_size)
    size = settings.image_size or (None if searches_size(recipe) else sizes.least_useful())
    axis: Any = recipe.space.get(SIZE)
    most_objects = max(sample.n_boxes for sample in data.samples)
    samples = dict(splits.samples)
    if cost:
        samples["val"] = _thinned(samples["val"])
    trainer = Trainer(
        recipe,
        {name: Frames(part, size or axis.high, workspace.folder) for name, part in samples.items()},
        lambda params: sizes.task(data.classes, size or params[SIZE], most_objects),
        weights := Path(settings.weights) if settings.weights else None,
        settings.device,
    )
    mirror = (stored or {}).get("mirror") if settings.mirror is None else settings.mirror
    if mirror is None:
        frames = trainer.frames["train"], trainer.frames["val"]
        mirror = "flip" in recipe.space or is_safe_to_mirror(data.classes, *frames)
    trainer.mirror = mirror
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
    with closing(trainer), closing(progress):
        with workspace.lock:
            if earlier := earlier_results(workspace):
                refuse_changes(earlier.setup, setup)
            url = settings.storage or sqlite_url(workspace.folder)
            two = bool(cost) and take_two_objectives(settings.sampler, settings.pruner)
            study = open_study(
                url, settings.study_name, setup, workspace.folder, two_objectives=two
            )
            race = None if setup["epochs"] else open_race(url, settings.study_name)
        progress.say(f"Splits: {'; '.join([str(splits), *splits.notes])}")
        if settings.mirror is None:
            progress.say(_MIRRORING[mirror])
        facts = {
            "notes": [note for note in (*data.notes, *splits.notes) if note not in splits.leaks],
            "leaks": list(splits.leaks),
            **({"max latency": settings.max_latency} if cost else {}),
        }
        clock = Clock(study, settings.minutes, started)
        yield Job(settings, setup | facts, study, race, trainer, workspace, clock, progress)


def _data(
    source: Source, settings: Settings, stored: Mapping[str, Any] | None, progress: Progress
) -> tuple[DetectionData, Splits]:
    data, splits = prepare_data(
        source,
        single_class=settings.single_class,
        group_by=settings.group_by,
        resplit=settings.resplit,
        stored=stored,
    )
    progress.say(f"Data: {data}")
    notes = () if isinstance(source, DetectionData) else data.notes
    if progress.shown and notes:
        progress.say(f"warning: {'; '.join(notes)}")
    elif not progress.shown and (doubts := [*notes, *splits.leaks]):
        warnings.warn("; ".join(doubts), stacklevel=6)
    return data, splits


def _thinned(samples: list[Sample]) -> list[Sample]:
    """Evenly spaced ones, among them some with boxes however rare those are."""
    ordered = sorted(samples, key=lambda sample: not sample.n_boxes)
    places = np.linspace(0, len(ordered) - 1, min(len(ordered), _MOST_VALIDATED))
    return [ordered[place] for place in places.round().astype(int)]
