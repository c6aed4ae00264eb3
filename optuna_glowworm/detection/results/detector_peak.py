"""One peak of a run: its setting, its indicators and its weights."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.pickles import Versioned

if TYPE_CHECKING:
    from optuna_glowworm.detection.models.detector import Detector


def credited(value: float, noise: float) -> float:
    """The validation mAP by which a model is ranked: two standard errors, of three, are luck."""
    return value - 2 / 3 * noise


@dataclass(frozen=True, kw_only=True)
class DetectorPeak(Versioned):
    """One strong setting.

    Attributes:
        trial: The trial's number in the study.
        params: The setting.
        value: mAP on the validation split.
        metrics: The indicators, measured on the test split.
        is_summit: As in :func:`optuna_glowworm.find_peaks`.
        is_pareto: No other peak is as good on every metric and better on one.
        weights: The file of the trained model.
        class_AP: Each class's AP on the test split, by name. Older runs lack it and the rest.
        image_size: The longer side of what the model sees.
        epochs: How long it was trained, with the training that it inherited.
        noise: Three standard errors of the gap between ``value`` and the base's; 0 for the base.
        training: How it was made, as a list of ``params``, ``epochs``, ``seed``, ``trial``,
            ``elastic`` and ``rate``, the share of ``lr`` that it reached. Each began with the last
            one's weights.
    """

    trial: int
    params: dict[str, Any]
    value: float
    metrics: dict[str, float]
    is_summit: bool
    is_pareto: bool
    weights: Path
    class_AP: dict[str, float] | None = None
    image_size: int | None = None
    epochs: float | None = None
    noise: float = field(default=0.0, compare=False)
    training: list[dict[str, Any]] | None = field(default=None, compare=False, repr=False)

    def load(self, *, recipe: Recipe | None = None, device: str | None = None) -> Detector:
        """The trained detector. Pass the ``recipe`` if it was one of your own."""
        from optuna_glowworm.detection.models.detector import load_detector

        return load_detector(self.weights, recipe=recipe, device=device)
