"""A training in progress, and its checkpoint file."""

import copy
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import torch

from optuna_glowworm.detection.models.detector import Detector, rebuilt
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.models.task import Task
from optuna_glowworm.detection.stored import FORMAT_VERSION, checked, replacing
from optuna_glowworm.detection.training.loop import State


@dataclass
class Training:
    """A detector, and the ``state`` from which its training goes on.

    Attributes:
        before: The trainings that made its first weights, as in ``DetectorPeak.training``.
        costs: The model's costs, once they have been measured.
        scores: The mAP of each part of the validation split, when it was last checked.
    """

    detector: Detector
    state: State
    seed: int
    before: list[dict[str, Any]] = field(default_factory=list)
    costs: dict[str, float] = field(default_factory=dict)
    scores: list[float] = field(default_factory=list)

    def usable(self) -> Detector:
        """The detector to score or to keep: until the rate has fallen, with averaged weights."""
        if self.state.share == 1:
            return self.detector
        model = copy.deepcopy(self.detector.model)
        model.load_state_dict(model.state_dict() | self.state.average)
        return replace(self.detector, model=model)

    def record(self, trial: int) -> list[dict[str, Any]]:
        """How the weights were made, as in ``DetectorPeak.training``."""
        own = {"trial": trial, "params": dict(self.detector.params), "epochs": self.state.epochs}
        own |= {"seed": self.seed, "rate": self.state.rate, "elastic": self.state.is_elastic}
        return [*self.before, own]

    def save(self, path: Path) -> None:
        detector = self.detector
        content = vars(self) | {
            "format_version": FORMAT_VERSION,
            "detector": (dict(detector.params), asdict(detector.task), detector.model.state_dict()),
            "state": vars(self.state),
        }
        with replacing(path) as scratch, scratch.open("wb") as file:
            torch.save(content, file)


def load_training(path: Path, recipe: Recipe, device: torch.device) -> Training | None:
    """The training that was saved there, on any device, or None if the file is lost or damaged."""
    try:
        content = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # torch has no one error for a damaged file
        return None
    del checked(content, path)["format_version"]
    params, task, weights = content["detector"]
    model = rebuilt(recipe, params, task := Task(**task), weights, path)
    detector = Detector(model.to(device), params, task, 0.0)
    return Training(**content | {"detector": detector, "state": State(**content["state"])})
