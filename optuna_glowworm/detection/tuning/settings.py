"""What the user asks of a run, checked before any work."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler

from optuna_glowworm.checks import check_integer
from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.builtin import BY_NAME, HEATMAP
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.tuning.samplers import PRUNERS, SAMPLERS

COSTS = ("latency", "size")
DEFAULT_TRIALS = 40
_WHOLE_NUMBERS = {
    "n_trials": (0, math.inf),
    "n_peaks": (1, math.inf),
    "seed": (0, math.inf),
    "epochs": (1, math.inf),
    "image_size": (64, 4096),
    "workers": (1, 64),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of :func:`tune_detector`, which explains them."""

    minutes: float | None
    max_latency: float | None
    cost: str | None
    n_trials: int | None
    n_peaks: int
    tolerance: float | None
    epochs: int | None
    image_size: int | None
    single_class: bool
    group_by: str | None
    resplit: bool
    mirror: bool | None
    turn: bool | None
    weights: str | os.PathLike[str] | None
    sampler: str | BaseSampler
    pruner: str | BasePruner | None
    seed: int
    storage: str | None
    study_name: str
    device: str | None
    workers: int | None
    progress: bool

    def __post_init__(self) -> None:
        for name, (least, most) in _WHOLE_NUMBERS.items():
            if (value := getattr(self, name)) is not None:
                whole = check_integer(name, value, least, most, error=DetectionError)
                object.__setattr__(self, name, whole)  # NumPy's integers cannot be stored as JSON
        for name in ("minutes", "max_latency"):
            if (value := getattr(self, name)) is not None:
                if not (isinstance(value, Real) and 0 < float(value) < math.inf):
                    raise DetectionError(f"{name} is {value!r}; it must be a number above 0")
                object.__setattr__(self, name, float(value))
        if self.tolerance is not None and not self.tolerance >= 0:
            raise DetectionError(f"tolerance is {self.tolerance}; it must be 0 or more")
        for name in ("mirror", "turn"):
            if (value := getattr(self, name)) not in (None, True, False):
                raise DetectionError(f"{name} is {value!r}; it must be True, False or None")
            object.__setattr__(self, name, None if value is None else bool(value))
        _check_choice("cost", self.cost or COSTS[0], COSTS)
        if not isinstance(self.sampler, BaseSampler):
            _check_choice("sampler", self.sampler, SAMPLERS)
        if not isinstance(self.pruner, BasePruner | None):
            _check_choice("pruner", self.pruner, PRUNERS)


def recipe_of(stored: Mapping[str, Any] | None) -> Recipe:
    """The recipe for a run that names none. ``stored`` is the setup of the run to resume."""
    return BY_NAME.get(stored["model"], HEATMAP) if stored else HEATMAP


def cost_for(recipe: Recipe, settings: Settings, stored: Mapping[str, Any] | None) -> str | None:
    """What accuracy is traded against. A study keeps the objectives that it was made with."""
    if stored is not None and stored["model"] == recipe.name:
        if "cost" in stored:
            return settings.cost or stored["cost"]
        if settings.cost or settings.max_latency:
            raise DetectionError(
                "the stored run was tuned for accuracy alone, so --cost and --max-latency cannot "
                "apply to it; start a new run with another --out"
            )
        return None
    if recipe.start is not None or settings.minutes or settings.max_latency or settings.cost:
        return settings.cost or COSTS[0]
    return None


def _check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise DetectionError(f"{name} is {value!r}; choose from {', '.join(choices)}")
