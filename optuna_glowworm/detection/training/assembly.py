"""From samples and a recipe to a trainer that suits them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data.dataset import DetectionData, Sample
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.training.frames import Frames
from optuna_glowworm.detection.training.mirroring import is_safe_to_mirror
from optuna_glowworm.detection.training.sizes import BoxSizes
from optuna_glowworm.detection.training.space import SIZE, fitted, searches_size
from optuna_glowworm.detection.training.trainer import Trainer


def trainer_for(
    data: DetectionData,
    samples: Mapping[str, Sequence[Sample]],
    recipe: Recipe,
    folder: Path,
    *,
    image_size: int | None,
    mirror: bool | None,
    weights: Path | None,
    device: str | None,
) -> tuple[Trainer, int | None]:
    """The trainer, and the size of all its images unless each setting has its own.

    ``samples`` are by split. The data chooses an ``image_size`` or a ``mirror`` that is None.
    """
    sizes = BoxSizes.of(samples["train"])
    recipe = fitted(recipe, sizes, image_size)
    size = image_size or (None if searches_size(recipe) else sizes.least_useful())
    axis: Any = recipe.space.get(SIZE)
    most_objects = max(sample.n_boxes for sample in data.samples)
    frames = {name: Frames(part, size or axis.high, folder) for name, part in samples.items()}
    trainer = Trainer(
        recipe,
        frames,
        lambda params: sizes.task(data.classes, size or params[SIZE], most_objects),
        weights,
        device,
    )
    if mirror is None:
        splits = frames["train"], frames["val"]
        mirror = "flip" in recipe.space or is_safe_to_mirror(data.classes, *splits)
    trainer.mirror = mirror
    return trainer, size
