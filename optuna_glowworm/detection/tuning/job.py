"""What the parts of a run share: the study, the trainer, the folder and the time."""

import math
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import optuna
from tqdm.auto import tqdm

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.detector import Detector, load_detector, save_detector
from optuna_glowworm.detection.results.indicators import count_parameters
from optuna_glowworm.detection.study.timing import Scale
from optuna_glowworm.detection.study.trained import (
    EPOCHS_USED,
    SECONDS_USED,
    Trained,
    latency_at_a_pause,
    models_of,
    network_of,
)
from optuna_glowworm.detection.training import clock
from optuna_glowworm.detection.training.latency import latency_ms, on_device
from optuna_glowworm.detection.training.loop import Length
from optuna_glowworm.detection.training.pausable import Training
from optuna_glowworm.detection.training.trainer import Trainer
from optuna_glowworm.detection.tuning.settings import DEFAULT_TRIALS, Settings

_IMAGES_PER_TRIAL, _EPOCH_LIMITS = 2000, (3, 20)


def default_epochs(n_images: int) -> int:
    return min(max(math.ceil(_IMAGES_PER_TRIAL / n_images), _EPOCH_LIMITS[0]), _EPOCH_LIMITS[1])


@dataclass
class Job:
    settings: Settings
    setup: dict[str, Any]
    study: optuna.Study
    trainer: Trainer
    folder: Path
    shared: Path  # for checkpoints; with a storage, workers may each have a folder of their own
    began: float  # by `now`, as if all calls so far had followed each other without a pause
    scale: Scale | None = None  # of its latencies, if it has a cost

    def now(self) -> float:
        """The time. Without minutes it is counted in epochs of training, so that a seed repeats."""
        return clock.now() if self.settings.minutes else self.trainer.epochs

    def length(self, time: float) -> Length:
        return Length(seconds=time) if self.settings.minutes else Length(epochs=time)

    @property
    def budget(self) -> float:
        if self.settings.minutes:
            return 60 * self.settings.minutes
        n_trials = DEFAULT_TRIALS if self.settings.n_trials is None else self.settings.n_trials
        return (4 * n_trials - 1) * default_epochs(len(self.trainer.frames["train"]))

    @property
    def used(self) -> float:
        return self.now() - self.began

    @property
    def left(self) -> float:
        return self.budget - self.used

    def save_time(self) -> None:
        """Workers that run side by side store about the same time, so a minute counts once."""
        key = SECONDS_USED if self.settings.minutes else EPOCHS_USED
        self.study.set_user_attr(key, max(self.study.user_attrs.get(key, 0.0), self.used))

    def say(self, text: str) -> None:
        if self.settings.progress:
            tqdm.write(text, sys.stderr)

    @property
    def cost(self) -> str | None:
        """The metric that accuracy is traded against, if any."""
        return {"latency": "latency_ms", "size": "n_parameters"}.get(self.setup.get("cost", ""))

    @property
    def min_distance(self) -> float:
        """Two models may differ in one parameter alone, and yet by half in cost."""
        return 1e-3 if self.cost else 0.2

    def objectives(self, accuracy: float, costs: dict[str, float]) -> list[float]:
        return [accuracy, *(costs[self.cost or ""] for _ in self.study.directions[1:])]

    def is_allowed(self, costs: dict[str, float], margin: float = 1.0) -> bool:
        return costs.get("latency_ms", 0) <= margin * (self.settings.max_latency or math.inf)

    def models(self) -> list[Trained]:
        """Those that keep to the ceiling."""
        return [model for model in models_of(self.study) if self.is_allowed(model.costs)]

    def models_at_hand(self) -> list[Trained]:
        return [model for model in self.models() if model.files(self.folder)]

    def costs_of(self, detector: Detector, trial: int | None = None) -> dict[str, float]:
        """A network that a trial other than this one has timed is not timed again."""
        costs: dict[str, float] = {"n_parameters": count_parameters(detector.model)}
        network = network_of(detector.params, costs["n_parameters"])
        for model in models_of(self.study):
            if model.network == network and model.trial != trial:
                return model.costs
        if self.scale:
            known = latency_at_a_pause(self.study, network) if trial is None else None
            costs["latency_ms"] = known or self._latency(detector, self.scale)
        return costs

    def time_again(self, model: Trained, scale: Scale) -> float:
        return self._latency(self.load(model) or self.trainer.build(model.params, 0), scale)

    def _latency(self, detector: Detector, scale: Scale) -> float:
        timed = on_device(detector.model, scale.device)
        return latency_ms(timed, self.trainer.example(detector), scale.reference_ms)

    def keep(self, training: Training, trial: int, **marks: bool) -> Trained:
        """Score the model on the whole validation split, and store it."""
        detector, started = training.usable(), clock.now()
        score = self.trainer.validate(detector)
        seconds, costs = clock.now() - started, self.costs_of(detector, trial)
        if marks.get("is_base") and training.costs and not self.is_allowed(costs):
            costs = training.costs  # noise in the timing must not put the base over the ceiling
        model = Trained(
            trial=trial,
            weights=f"weights/trial-{trial}.pt",
            folder=str(self.folder),
            training=training.record(trial),
            costs=costs,
            value=score.mAP,
            AP50=score.AP50,
            parts=score.parts,
            scoring_seconds=seconds,
            **marks,
        )
        detector = replace(detector, min_score=score.min_score)
        save_detector(detector, self.trainer.recipe, self.folder / model.weights)
        model.store(self.study)
        return model

    def load(self, model: Trained) -> Detector | None:
        trainer, task = self.trainer, self.trainer.task_for(model.params)
        for path in model.files(self.folder):
            with suppress(DetectionError):
                found = load_detector(path, recipe=trainer.recipe, device=str(trainer.device))
                if (found.params, found.task.classes) == (model.params, task.classes):
                    return replace(found, task=replace(found.task, most_objects=task.most_objects))
        return None
