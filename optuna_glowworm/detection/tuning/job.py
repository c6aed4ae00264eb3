"""What the parts of a run share: the studies, the trainer, the folder and the time."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import optuna
import torch

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.detector import Detector, load_detector
from optuna_glowworm.detection.results.indicators import count_parameters
from optuna_glowworm.detection.training.latency import latency_ms, yardstick_ms
from optuna_glowworm.detection.training.trainer import Trainer
from optuna_glowworm.detection.tuning.clock import Clock
from optuna_glowworm.detection.tuning.progress import Progress
from optuna_glowworm.detection.tuning.settings import Settings
from optuna_glowworm.detection.tuning.trained import Trained, models_of
from optuna_glowworm.detection.tuning.workspace import Workspace

_TIMING = "trial plan"  # the study's attribute that holds the yardstick's time
_TIMING_SECONDS, _TIMING_SHARE = 3.0, 0.005  # the most that it is timed for; of the minutes


@dataclass
class Job:
    """``study`` has the trials that may become peaks, and ``race`` those that chose the base."""

    settings: Settings
    setup: dict[str, Any]
    study: optuna.Study
    race: optuna.Study | None
    trainer: Trainer
    workspace: Workspace
    clock: Clock
    progress: Progress
    n_threads: int = field(default_factory=torch.get_num_threads)  # for the base's training

    @property
    def cost(self) -> str | None:
        """The metric that accuracy is traded against, if any."""
        return {"latency": "latency_ms", "size": "n_parameters"}.get(self.setup.get("cost", ""))

    def models(self, study: optuna.Study | None) -> list[Trained]:
        """Those that keep to the ceiling."""
        return [m for m in models_of(study) if self.is_allowed(m.costs)] if study else []

    def is_allowed(self, costs: dict[str, float], margin: float = 1.0) -> bool:
        return costs.get("latency_ms", 0) <= margin * (self.settings.max_latency or math.inf)

    def costs_of(self, detector: Detector) -> dict[str, float]:
        costs: dict[str, float] = {"n_parameters": count_parameters(detector.model)}
        if self.cost:
            pixels = self.trainer.example(detector)
            costs["latency_ms"] = latency_ms(detector.model, pixels, self._reference_ms)
        return costs

    @cached_property
    def _reference_ms(self) -> float:
        """The yardstick's time when the study began, so that all latencies are on one scale."""
        with self.workspace.lock:
            if _TIMING not in self.study.user_attrs:
                seconds = min(_TIMING_SECONDS, _TIMING_SHARE * self.clock.budget)
                timing = {"reference_ms": yardstick_ms(self.trainer.device, seconds)}
                self.study.set_user_attr(_TIMING, timing)
            return self.study.user_attrs[_TIMING]["reference_ms"]

    def load(self, model: Trained) -> Detector | None:
        """From this folder, which may have been moved, or from that of the model's worker."""
        trainer, task = self.trainer, self.trainer.task_for(model.params)
        for folder in (self.workspace.folder, Path(model.folder)):
            with suppress(DetectionError):
                path, device = folder / model.weights, str(trainer.device)
                found = load_detector(path, recipe=trainer.recipe, device=device)
                if (found.params, found.task) == (model.params, task):
                    return Detector(found.model, found.params, task, found.min_score)
        return None

    def tick(self, *, save: bool = False) -> None:
        """Call it often: it stores the time used, and moves a bar of minutes."""
        self.clock.tick(self.study, save=save)
        if self.settings.minutes:
            self.progress.show(self.clock.used / 60)
