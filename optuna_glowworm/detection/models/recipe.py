"""What to tune: a search space, and a function that builds a detector from one of its points."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from optuna import Trial
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.task import Task
from optuna_glowworm.pickles import Versioned

if TYPE_CHECKING:
    from torch import nn

# The parameters that the training loop reads, and their values where a space leaves them out.
TRAINING_DEFAULTS: dict[str, Any] = {
    "lr": 2e-3,
    "weight_decay": 1e-2,
    "batch_size": 8,
    "zoom": 0.2,
    "light": 0.2,
    "flip": 0.5,
    "turn": 0.0,
}


@dataclass(frozen=True, kw_only=True)
class Recipe(Versioned):
    """A detector and its search space.

    Attributes:
        name: Stored with the study, so that a resume with another model is refused.
        space: Optuna distributions by name. The training loop reads ``lr``, ``weight_decay``,
            ``batch_size``, ``zoom``, ``light``, ``flip`` and ``turn``, if they are there.
        build: ``build(params, task)`` returns a new module that behaves as torchvision's detectors
            do. In training, ``model(images, targets)`` gives a dict of losses. In evaluation,
            ``model(images)`` gives a dict of ``boxes``, ``labels`` and ``scores`` for each image.
        start: A known good setting. It is trained first, and the search starts from its weights.
            A recipe that has one is tuned for accuracy and cost together, and its ``image_size``
            parameter sets the images' size. If ``start`` leaves that one out, the data chooses it.
        crops: Train on crops round the objects, so that large images cost little more. It suits a
            model that takes images of any size as they come.
    """

    name: str
    space: Mapping[str, BaseDistribution]
    build: Callable[[Mapping[str, Any], Task], nn.Module]
    start: Mapping[str, Any] | None = None
    crops: bool = False

    def __post_init__(self) -> None:
        if not self.space:
            raise DetectionError("the search space is empty: give at least one distribution")
        for name, axis in self.space.items():
            if not isinstance(axis, FloatDistribution | IntDistribution | CategoricalDistribution):
                raise DetectionError(
                    f"space[{name!r}] is {axis!r}: use FloatDistribution, IntDistribution or "
                    "CategoricalDistribution from optuna.distributions"
                )


def suggest(trial: Trial, space: Mapping[str, BaseDistribution]) -> dict[str, Any]:
    for name, axis in space.items():
        if isinstance(axis, FloatDistribution):
            trial.suggest_float(name, axis.low, axis.high, step=axis.step, log=axis.log)
        elif isinstance(axis, IntDistribution):
            trial.suggest_int(name, axis.low, axis.high, step=axis.step, log=axis.log)
        elif isinstance(axis, CategoricalDistribution):
            trial.suggest_categorical(name, axis.choices)
    return trial.params
