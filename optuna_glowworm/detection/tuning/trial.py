"""One trial: a training that may start from another's weights, watched by the pruner."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import optuna
import torch

from optuna_glowworm.detection.models.detector import Detector, save_detector
from optuna_glowworm.detection.training.latency import threads
from optuna_glowworm.detection.training.loop import Diverged, Length
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.samplers import derived_seed, make_pruner
from optuna_glowworm.detection.tuning.trained import Trained
from optuna_glowworm.pruning import GlowwormPruner

_CHECKPOINTS = 20  # in the base's training; a kill loses what came after the last one
_REPORTS = 4  # in a trial of fixed seconds; otherwise each epoch is reported
_DEAREST_REPORTS = 0.2  # share of such a trial's seconds, beyond which it makes none
_SURELY_OVER = 1.2  # times the ceiling, since an untrained model may have more boxes to sort


class OutOfTime(Exception):
    """The minutes ended before a trial's fixed epochs did."""


@dataclass(frozen=True)
class Order:
    """A trial to run. The sampler chooses from ``space`` whatever ``setting`` leaves out."""

    study: optuna.Study
    length: Length
    space: Mapping[str, Any]
    setting: dict[str, Any] | None = None
    parent: Trained | None = None
    is_base: bool = False
    is_long: bool = False  # with checkpoints, and never pruned


class TrialRun:
    def __init__(self, job: Job, order: Order, trial: optuna.Trial) -> None:
        self._job, self._order, self._trial = job, order, trial
        self._in_race, self._is_long = order.study is job.race, order.is_long
        self._seed = derived_seed(job.settings.seed, trial.number, *[1] * self._in_race)
        self._costs: dict[str, float] = {}
        self._before: list[dict[str, Any]] = []  # the trainings that it inherits
        self._checkpoint: Trained | None = None
        self._reported = 0

    def run(self) -> tuple[float, ...]:
        """The trial's objectives."""
        job, parent = self._job, self._order.parent
        self._trial.set_user_attr("seed", self._seed)
        try:
            # The parent's weights may be on another machine.
            start = job.load(parent) if parent else None
            detector = job.trainer.build(self._trial.params, self._seed, start)
            self._before = parent.training if parent and start else []
            is_timed = parent is not None and parent.params == self._trial.params
            self._costs = parent.costs if parent and is_timed else job.costs_of(detector)
            if not job.is_allowed(self._costs, 1 if self._is_long else _SURELY_OVER):
                self._stop("slower than the ceiling")
            with threads(job.n_threads if self._is_long else torch.get_num_threads()):
                epochs = self._train(detector)
            # Training leaves fewer boxes to sort. Noise must not put the base over the ceiling.
            if job.is_allowed(costs := job.costs_of(detector)) or not is_timed:
                self._costs = costs
            model = self._model(epochs)
        except (Diverged, torch.OutOfMemoryError) as error:
            if not (self._checkpoint and (start := job.load(self._checkpoint))):
                # Pruned at zero and not failed, since samplers learn nothing from a failed trial.
                self._report(0.0, self._reported + 1)
                self._stop(str(error).partition("\n")[0])
            job.progress.say(f"Trial {self._trial.number} ends at its last checkpoint: {error}")
            detector, model = start, self._checkpoint
        model = scored(job, self._order.study, replace(model, is_finished=True), detector)
        assert model.value is not None
        self._report(model.value, self._reported + 1)
        self._record(val_AP50=model.AP50, epochs=model.epochs)
        job.progress.note(f"last val mAP {model.value:.3f}")
        return self._objectives(model.value)

    def _train(self, detector: Detector) -> float:
        job, length, n_stops = self._job, self._order.length, self._count_stops()
        pruner = make_pruner(job.settings.pruner, n_stops, job.settings.n_peaks)
        self._order.study.pruner, passed = pruner, 0
        may_give_up = length.seconds == math.inf and job.models(job.study)
        with job.trainer.training(detector, length, self._seed) as steps:
            for step in steps:
                job.tick()
                if may_give_up and job.clock.left < 0:
                    raise OutOfTime
                if step.share == 1 or (due := int(step.share * n_stops + 1e-9)) == passed:
                    continue
                passed = due
                if self._is_long:
                    self._checkpoint = self._model(step.epochs)
                    _keep(job, job.study, self._checkpoint, detector)
                    job.progress.note(f"trial {self._trial.number}, epoch {step.epochs:.0f}")
                elif self._report(job.trainer.validate(detector).mAP, due):
                    self._stop(None)
        return step.epochs

    def _count_stops(self) -> int:
        """How often the training stops, for a checkpoint or to report a score."""
        epochs, seconds = self._order.length
        if self._is_long:
            return _CHECKPOINTS
        if seconds == math.inf:
            return int(epochs)
        # Racers get equal seconds of training, so none of them stops to report.
        scoring = self._order.parent.scoring_seconds if self._order.parent else math.inf
        return _REPORTS if _REPORTS * scoring < _DEAREST_REPORTS * seconds else 1

    def _model(self, epochs: float) -> Trained:
        trial = self._trial
        number = None if self._in_race else trial.number
        own = {"trial": number, "params": trial.params, "epochs": epochs, "seed": self._seed}
        return Trained(
            trial=trial.number,
            weights=f"weights/{'race' if self._in_race else 'trial'}-{trial.number}.pt",
            folder=str(self._job.workspace.folder),
            training=[*self._before, own],
            costs=self._costs,
            is_base=self._order.is_base,
            is_finished=False,
        )

    def _objectives(self, accuracy: float) -> tuple[float, ...]:
        if len(self._order.study.directions) == 1 or self._job.cost is None:
            return (accuracy,)
        return accuracy, self._costs[self._job.cost]

    def _report(self, accuracy: float, step: int) -> bool:
        """Tell the pruner, and return whether it would stop the trial."""
        self._reported, study = step, self._order.study
        if self._is_long:
            return False  # its curve would be no measure for the short trials'
        if len(study.directions) == 1:
            self._trial.report(accuracy, step)
            return self._trial.should_prune()
        if isinstance(study.pruner, GlowwormPruner) and self._costs:
            return study.pruner.should_prune(self._trial, self._objectives(accuracy), step)
        return False

    def _stop(self, reason: str | None) -> NoReturn:
        self._record(**({"stopped": reason} if reason else {}))
        raise optuna.TrialPruned

    def _record(self, **attrs: Any) -> None:
        for name, value in (self._costs | attrs).items():
            self._trial.set_user_attr(name, value)
        if (ceiling := self._job.settings.max_latency) and "latency_ms" in self._costs:
            self._trial.set_constraint("latency", math.log(self._costs["latency_ms"] / ceiling))


def scored(job: Job, study: optuna.Study, model: Trained, detector: Detector) -> Trained:
    """Score the model on the validation split, and keep it."""
    started = time.monotonic()
    score = job.trainer.validate(detector, in_parts=study is job.study)
    seconds = time.monotonic() - started
    model = replace(
        model, value=score.mAP, AP50=score.AP50, parts=score.parts, scoring_seconds=seconds
    )
    _keep(job, study, model, replace(detector, min_score=score.min_score))
    return model


def _keep(job: Job, study: optuna.Study, model: Trained, detector: Detector) -> None:
    save_detector(detector, job.trainer.recipe, job.workspace.folder / model.weights)
    model.store(study)
