"""What a study keeps of each trained model, and how far two models' scores can be told apart."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import optuna

_PREFIX = "model "


@dataclass(frozen=True, kw_only=True)
class Trained:
    """A trial's model. The trial itself holds nothing until it ends, and never changes after."""

    trial: int
    weights: str  # the file, within a run's folder
    folder: str  # that of the worker which trained it
    # The trainings that made it, as in ``DetectorPeak``. Each began where the last one ended.
    training: list[dict[str, Any]]
    costs: dict[str, float]
    is_base: bool = False  # the model that the others are measured against
    is_finished: bool = True
    value: float | None = None  # validation mAP, which a checkpoint lacks
    AP50: float = 0.0
    parts: Sequence[float] = ()  # the mAP of each part of the validation split
    scoring_seconds: float = 0.0

    @property
    def params(self) -> dict[str, Any]:
        return self.training[-1]["params"]

    @property
    def epochs(self) -> float:
        return sum(step["epochs"] for step in self.training)

    @property
    def is_relative(self) -> bool:
        return self.training[0]["params"] != self.params

    def store(self, study: optuna.Study) -> None:
        study.set_user_attr(f"{_PREFIX}{self.trial}", asdict(self))


def models_of(study: optuna.Study) -> list[Trained]:
    stored = (value for key, value in study.user_attrs.items() if key.startswith(_PREFIX))
    return sorted((Trained(**value) for value in stored), key=lambda model: model.trial)


def noise(model: Trained, other: Trained | None) -> float:
    """Three standard errors of the gap between their scores, or 0 if that is not known.

    The gap is taken on each part of the validation split. The parts are runs of consecutive
    images, so that one scene's frames, which a model may happen to suit, mostly count once. Two
    errors would be too few, with so few parts and several models to compare.
    """
    if other is None or other == model or not (model.parts and other.parts):
        return 0.0
    gaps = [own - theirs for own, theirs in zip(model.parts, other.parts, strict=True)]
    return 3 * statistics.stdev(gaps) / math.sqrt(len(gaps)) if len(gaps) > 1 else 1.0


def lower_bound(model: Trained, other: Trained | None) -> float:
    """The score that ``model`` can be trusted to have, beside that of ``other``."""
    return (model.value or 0.0) - noise(model, other)
