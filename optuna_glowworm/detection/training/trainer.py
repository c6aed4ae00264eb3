"""One data set and one recipe, made ready to train any number of settings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.detector import Detector, load_detector, read_state_dict
from optuna_glowworm.detection.models.heatmap import HeatmapDetector
from optuna_glowworm.detection.models.inference import pick_device
from optuna_glowworm.detection.models.inheritance import inherit
from optuna_glowworm.detection.models.pretrained import start_from
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.models.task import Task
from optuna_glowworm.detection.training import clock
from optuna_glowworm.detection.training.augment import View, augmented
from optuna_glowworm.detection.training.crops import crop_side, cropped
from optuna_glowworm.detection.training.frames import Frames, evenly_spaced
from optuna_glowworm.detection.training.loop import Length, State, train
from optuna_glowworm.detection.training.pausable import Training
from optuna_glowworm.detection.training.scoring import Score, score

Params = Mapping[str, Any]

_PARTS = 8  # of the validation split, for the noise of its score
_PROBED = 16  # images


class Trainer:
    """``frames`` are by split, and ``task_for`` says what a setting's model is built for."""

    def __init__(
        self,
        recipe: Recipe,
        frames: Mapping[str, Frames],
        task_for: Callable[[Params], Task],
        weights: Path | None,
        device: str | None,
    ) -> None:
        self.recipe = recipe
        self.frames = frames
        self.task_for = task_for
        self.device = pick_device(device)
        self.mirror = True
        self.epochs = 0.0  # that all its models have trained for
        self._weights = weights
        self._start = read_state_dict(weights) if weights else None
        self._relative: Detector | None = None
        if weights:
            with suppress(DetectionError):  # unless this recipe made them, they load by shape
                self._relative = load_detector(weights, recipe=recipe, device="cpu")

    def build(self, params: Params, seed: int, parent: Detector | None = None) -> Detector:
        """A detector with its ``parent``'s weights, or else the starting weights, or none."""
        task = self.task_for(params)
        if parent is None and self._relative and self._relative.task.classes == task.classes:
            parent = self._relative
        if (
            parent
            and isinstance(parent.model, HeatmapDetector)
            and parent.task == self.task_for(parent.params)
        ):
            # Its layers follow from the boxes' sizes, and other layers would have to learn anew.
            task = replace(task, small_box=parent.task.small_box, large_box=parent.task.large_box)
        with self._seeded(seed):
            model = self.recipe.build(params, task)
        if not isinstance(model, nn.Module):
            raise DetectionError(f"the recipe's build must return a torch module, not {model!r}")
        if parent is not None:
            inherit(model, parent.model)
        elif self._start is not None:
            own = model.state_dict()
            if not own.keys() & self._start.keys():
                raise DetectionError(
                    f"no tensor in {self._weights} has the name of one in the model, such as "
                    f"{next(iter(own))!r}; give the state dict of the same kind of detector"
                )
            start_from(model, self._start)
        return Detector(model.to(self.device), params, task, 0.0)

    @contextmanager
    def steps(self, training: Training, length: Length) -> Iterator[Iterator[State]]:
        """The steps that go on with the training. It may be scored, saved or left between them."""
        detector, state, crops = training.detector, training.state, self.recipe.crops
        task = self.task_for(detector.params)
        frames = self.frames["train"].at(None if crops else task.image_size)
        view: Callable[..., View] = augmented
        if crops:
            view = partial(cropped, side=crop_side(task), image_size=task.image_size)
        params = {**detector.params, **({} if self.mirror else {"flip": 0.0})}
        with self._seeded(training.seed + state.steps):
            steps = train(detector.model, frames, view, params, length, training.seed, state)
            yield self._counted(steps, state.epochs)
        detector.model.zero_grad()

    def _counted(self, steps: Iterator[State], epochs: float) -> Iterator[State]:
        for state in steps:
            self.epochs, epochs = self.epochs + state.epochs - epochs, state.epochs
            yield state

    def repeat(self, record: Sequence[Params]) -> Detector:
        """Train a model again from its record, which is as in ``DetectorPeak.training``."""
        *earlier, own = [step for step in record if step["epochs"]]
        detector = self.build(own["params"], own["seed"], self.repeat(earlier) if earlier else None)
        state = State(own.get("rate", 1.0), is_elastic=own.get("elastic", False))
        training = Training(detector, state, own["seed"])
        with self.steps(training, Length(own["epochs"])) as steps:
            for _ in steps:
                pass
        return detector

    def validate(self, detector: Detector, n_images: int | None = None) -> Score:
        """The score on the validation split and its parts, or a quick one on ``n_images`` of it."""
        frames = self.frames["val"].at(detector.task.image_size)
        if n_images is None:
            return score(detector.model, frames, n_parts=_PARTS)
        return score(detector.model, (frames[i] for i in evenly_spaced(frames.samples, n_images)))

    def example(self, detector: Detector) -> np.ndarray:
        """The pixels on which every setting's latency is measured."""
        return self.frames["val"].at(detector.task.image_size)[0].pixels

    def scoring_seconds(self, detector: Detector) -> float:
        """About how long it takes to score one image, on the machine as it is now."""
        self.validate(detector, 1)  # the first call is slow, as it builds the kernels
        started = clock.now()
        self.validate(detector, _PROBED)
        return (clock.now() - started) / min(len(self.frames["val"]), _PROBED)

    def close(self) -> None:
        for frames in self.frames.values():
            frames.close()

    @contextmanager
    def _seeded(self, seed: int) -> Iterator[None]:
        on_gpu = self.device.type == "cuda"
        with torch.random.fork_rng(devices=[self.device] if on_gpu else []):
            torch.default_generator.manual_seed(seed)
            if on_gpu:
                with torch.cuda.device(self.device):
                    torch.cuda.manual_seed(seed)
            yield
