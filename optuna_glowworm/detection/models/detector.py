"""A trained detector: saving it, loading it, and predicting on an image."""

import os
import pickle
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import nn

from optuna_glowworm.detection.data.damage import UNREADABLE
from optuna_glowworm.detection.data.images import fit, open_upright, to_upright_rgb
from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.builtin import BY_NAME
from optuna_glowworm.detection.models.export import export_onnx
from optuna_glowworm.detection.models.inference import (
    Found,
    detect,
    is_at_limit,
    pick_device,
    raise_limits,
    without_doubles,
)
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.models.task import Task
from optuna_glowworm.detection.stored import checked, replacing
from optuna_glowworm.pickles import Versioned

# Of a weights file. Version 1 has no `most_objects`, and version 2 no padding for `HEATMAP`.
_FORMAT_VERSION = 3


class Detection(NamedTuple):
    """An object's class name, its score, and (left, top, right, bottom) in the image's pixels."""

    label: str
    score: float
    box: tuple[float, ...]


@dataclass(frozen=True)
class Detector(Versioned):
    """A trained ``model``, with the ``params`` and the ``task`` that it was built from.

    ``min_score`` is amid the thresholds that best balanced precision and recall in validation.
    The model's limit on the boxes in one image is raised to suit ``task.most_objects``.
    """

    model: nn.Module = field(repr=False)
    params: Mapping[str, Any]
    task: Task
    min_score: float

    def __post_init__(self) -> None:
        raise_limits(self.model, self.task.most_objects)

    def predict(
        self,
        image: str | os.PathLike[str] | Image.Image | np.ndarray,
        *,
        min_score: float | None = None,
    ) -> list[Detection]:
        """The objects in a file, a Pillow image or a (height, width[, 3]) array, best first.

        An object that the model gives several classes is returned once, with the likeliest.
        """
        upright = _as_image(image)
        pixels = fit(upright, self.task.image_size)
        [found] = detect(self.model, [pixels])
        keep = found.scores >= (self.min_score if min_score is None else min_score)
        if is_at_limit(self.model, (found.scores[keep] > self.min_score).sum()):
            warnings.warn(
                f"an image may hold more than the {keep.sum():,} objects that this detector can "
                "return; cut it into tiles, or tune on images as full as this one",
                stacklevel=2,
            )
        boxes, scores, labels = without_doubles(Found(*(column[keep] for column in found)))
        boxes = boxes * np.tile(np.divide(upright.size, pixels.shape[1::-1]), 2)
        return [
            Detection(self.task.classes[label - 1], score, tuple(box))
            for label, score, box in zip(
                labels, scores.tolist(), boxes.round(2).tolist(), strict=True
            )
        ]

    def export(self, path: str | os.PathLike[str], *, min_score: float | None = None) -> Path:
        """Write one ONNX file that does all that :meth:`predict` does, and return its path.

        It takes ``image``, (height, width, 3) RGB bytes of any size. It gives ``boxes``,
        ``scores`` and ``labels``, which index ``task.classes``.

        Raises:
            DetectionError: if the model cannot be traced, or onnxruntime gives other boxes.
        """
        if min_score is not None and not 0 <= min_score <= 1:
            raise DetectionError(f"min_score is {min_score}; it must be from 0 to 1")
        least = float(self.min_score if min_score is None else min_score)

        def everything(model: nn.Module, pixels: np.ndarray) -> list[Detection]:
            # With a least score of 1 of its own, the detector never warns of a full image.
            return replace(self, model=model, min_score=1.0).predict(pixels, min_score=0)

        export_onnx(self.model, self.task, everything, Path(path), least)
        return Path(path)


def save_detector(detector: Detector, recipe: Recipe, path: Path) -> None:
    content = {
        "format_version": _FORMAT_VERSION,
        "recipe": recipe.name,
        "params": dict(detector.params),
        "task": asdict(detector.task),
        "min_score": detector.min_score,
        "state_dict": {name: value.cpu() for name, value in detector.model.state_dict().items()},
    }
    with replacing(path) as scratch, scratch.open("wb") as file:
        torch.save(content, file)


def load_detector(
    path: str | os.PathLike[str], *, recipe: Recipe | None = None, device: str | None = None
) -> Detector:
    """Load a peak's weights. The file holds no code, so pass the ``recipe`` if it is your own."""
    return load_among({recipe.name: recipe} if recipe else BY_NAME, Path(path), device)


def load_among(recipes: Mapping[str, Recipe], path: Path, device: str | None) -> Detector:
    """Load weights that any of these recipes, by name, has trained."""
    content = checked(_read_tensors(path), path, _FORMAT_VERSION)
    if (recipe := recipes.get(content["recipe"])) is None:
        raise DetectionError(
            f"{path} was trained with the recipe {content['recipe']!r}, not "
            f"{' or '.join(map(repr, recipes))}; pass that one as recipe=, or give the command to "
            "the script that tuned it"
        )
    task = Task(**content["task"])
    model = rebuilt(recipe, content["params"], task, content["state_dict"], path)
    model.to(pick_device(device)).eval()
    return Detector(model, content["params"], task, content["min_score"])


def rebuilt(recipe: Recipe, params: Any, task: Task, weights: Any, path: Path) -> nn.Module:
    """The model that was saved in ``path``."""
    with torch.random.fork_rng(devices=[]):
        model = recipe.build(params, task)
    try:
        model.load_state_dict(weights)
    except RuntimeError as error:
        raise DetectionError(
            f"{path} does not fit the model that the recipe builds now; restore its build function"
        ) from error
    return model


def read_state_dict(path: Path) -> dict[str, torch.Tensor]:
    """The tensors in a plain state dict, or in one of our weights files."""
    content = _read_tensors(path)
    if isinstance(content, dict):
        content = content.get("state_dict", content)
    if not isinstance(content, dict) or not all(map(torch.is_tensor, content.values())):
        raise DetectionError(
            f"{path} is not a state dict; use torch.save(model.state_dict(), path)"
        )
    return content


def _read_tensors(path: Path) -> Any:
    try:
        return torch.load(path, map_location="cpu", weights_only=True)
    except OSError as error:
        raise DetectionError(f"{path} cannot be read ({error.strerror})") from error
    except (pickle.UnpicklingError, RuntimeError, EOFError, LookupError, ValueError) as error:
        raise DetectionError(
            f"{path} is damaged, or holds more than tensors; pickled code is never loaded"
        ) from error


def _as_image(image: str | os.PathLike[str] | Image.Image | np.ndarray) -> Image.Image:
    try:
        if isinstance(image, np.ndarray):
            return to_upright_rgb(Image.fromarray(image))
        if isinstance(image, Image.Image):
            return to_upright_rgb(image)
        return open_upright(Path(image))
    except (*UNREADABLE, TypeError) as error:
        raise DetectionError(
            f"cannot read the image ({error}); give a path, a Pillow image or a uint8 array of "
            "shape (height, width, 3)"
        ) from error
