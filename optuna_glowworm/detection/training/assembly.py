"""From samples and a recipe to a trainer that suits them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data.dataset import DetectionData, Sample
from optuna_glowworm.detection.models.builtin import HEATMAP
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.training.frames import Frames
from optuna_glowworm.detection.training.mirroring import is_safe_to_mirror, is_safe_to_turn
from optuna_glowworm.detection.training.sizes import BoxSizes
from optuna_glowworm.detection.training.space import SIZE, TURN, fitted, searches_size, with_turns
from optuna_glowworm.detection.training.trainer import Trainer


def trainer_for(
    data: DetectionData,
    samples: Mapping[str, Sequence[Sample]],
    recipe: Recipe,
    folder: Path,
    *,
    image_size: int | None,
    mirror: bool | None,
    turn: bool | None,
    weights: Path | None,
    device: str | None,
) -> tuple[Trainer, int | None]:
    """The trainer, and the size of all its images unless each setting has its own.

    ``samples`` are by split. The data chooses an ``image_size``, a ``mirror`` or a ``turn`` that is
    None.
    """
    sizes = BoxSizes.of(samples["train"])
    recipe = fitted(recipe, sizes, image_size)
    size = image_size or (None if searches_size(recipe) else sizes.least_useful())
    axis: Any = recipe.space.get(SIZE)
    most_objects = max(sample.n_boxes for sample in data.samples)
    frames = {name: Frames(part, size or axis.high, folder) for name, part in samples.items()}
    splits = frames["train"], frames["val"]
    if turn is None:  # only our own model is given turns unasked
        may_turn = recipe.name == HEATMAP.name and mirror is not False
        turn = TURN in recipe.space or (may_turn and is_safe_to_turn(*splits))
    trainer = Trainer(
        with_turns(recipe, turn),
        frames,
        lambda params: sizes.task(data.classes, size or params[SIZE], most_objects),
        weights,
        device,
    )
    if mirror is None:
        mirror = "flip" in recipe.space or is_safe_to_mirror(data.classes, *splits)
    trainer.mirror = mirror
    return trainer, size
