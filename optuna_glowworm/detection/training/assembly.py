"""From samples and a recipe to a trainer that suits them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data.dataset import DetectionData, Sample
from optuna_glowworm.detection.models.builtin import HEATMAP
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.training.frames import Frames
from optuna_glowworm.detection.training.mirroring import safe_changes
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
    if mirror is None or turn is None:
        may_mirror, may_turn = safe_changes(len(data.classes), frames["train"], frames["val"])
        may_turn &= recipe.name == HEATMAP.name and mirror is not False  # others must ask for it
        turn = (TURN in recipe.space or may_turn) if turn is None else turn
        mirror = ("flip" in recipe.space or may_mirror) if mirror is None else mirror
    trainer = Trainer(
        with_turns(recipe, turn),
        frames,
        lambda params: sizes.task(data.classes, size or params[SIZE], most_objects),
        weights,
        device,
    )
    trainer.mirror = mirror
    return trainer, size
