"""How a run divides its budget among the base, the search and the measuring of the peaks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optuna_glowworm.detection.results.indicators import MOST_CHANGED
from optuna_glowworm.detection.training.loop import Length
from optuna_glowworm.detection.training.space import middle
from optuna_glowworm.detection.tuning.choice import FEWEST_PEAKS
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.samplers import DEFAULT_TRIALS
from optuna_glowworm.studies.settings import setting_of

_IMAGES_PER_TRIAL, _EPOCH_LIMITS = 2000, (3, 20)
# The search's least share of the minutes. A model that is short of epochs loses about 0.01 by it.
_SEARCH_SHARE = 0.18
# A setting's seconds over the root of the search's, so more minutes buy longer trainings and more.
_LENGTH = 2.5
_FEWEST_TRAININGS = 10  # that fit in the search's time, of which `tune` finishes about a third
# With more steps the first pause would come before a changed network has recovered.
_STEPS = 5
_MOST_FOR_A_PAUSE, _IMAGE_LIMITS = 0.15, (48, 200)  # share of a step that scoring may take
_SCHEDULE = "schedule"  # the study's attribute
_MOST_FOR_MEASURING = 0.05  # of the minutes, beyond which there are fewer peaks
_CLOSING_SECONDS = 2.0  # for the picture, the page and the program's exit


def default_epochs(n_images: int) -> int:
    return int(np.clip(math.ceil(_IMAGES_PER_TRIAL / n_images), *_EPOCH_LIMITS))


class Schedule(NamedTuple):
    """How the search trains each setting that it does not give up."""

    epochs: float | None
    seconds: float | None
    steps: int  # into which the training is cut; with one, nothing is paused
    n_images: int  # that score an unfinished training


@dataclass
class Plan:
    job: Job
    workers: int = 1

    @property
    def n_trials(self) -> float:
        """The most settings to try, the known one among them."""
        if self.job.settings.n_trials is not None:
            return self.job.settings.n_trials
        return math.inf if self.job.settings.minutes else DEFAULT_TRIALS

    @property
    def n_tried(self) -> int:
        trials = self.job.study.get_trials(deepcopy=False)
        return len({setting_of(trial) for trial in trials if trial.params})

    @property
    def n_peaks(self) -> int:
        settings = self.job.settings
        fitting = _MOST_FOR_MEASURING * 60 * (settings.minutes or math.inf) / self._peak_seconds
        return int(min(settings.n_peaks, max(fitting, FEWEST_PEAKS)))

    @property
    def seconds_left(self) -> float:
        """For training and scoring, less what it will take to measure the peaks."""
        measuring = min(self.n_peaks, self.n_trials) * self._peak_seconds
        return self.job.seconds_left - _CLOSING_SECONDS - measuring

    def for_base(self, epochs_so_far: float) -> Length:
        """The most that the base may still train."""
        if not (minutes := self.job.settings.minutes):
            return Length((2 * self.n_trials + 1) * self._epochs - epochs_so_far)
        scoring = self.image_seconds * len(self.job.trainer.frames["val"])
        kept = _SEARCH_SHARE * 60 * minutes * (self.n_trials > 1)
        return Length(seconds=self.seconds_left - scoring - kept)

    def for_search(self) -> Schedule:
        """It is stored, so that all workers and resumes with this budget follow the same one."""
        job, settings = self.job, self.job.settings
        budget = [settings.minutes, settings.n_trials]
        stored = job.study.user_attrs.get(_SCHEDULE)
        if stored and stored["budget"] == budget:
            return Schedule(**stored["schedule"])
        schedule = Schedule(job.setup["epochs"] or 2 * self._epochs, None, 1, _IMAGE_LIMITS[1])
        if settings.minutes and not job.setup["epochs"]:
            left = max(self.seconds_left, 1.0) * math.sqrt(self.workers)
            usual = min(_LENGTH * math.sqrt(left), left / _FEWEST_TRAININGS)
            seconds = max(usual, 0.7 * left / self.n_trials)
            n_images = _MOST_FOR_A_PAUSE * seconds / _STEPS / max(self.image_seconds, 1e-9)
            steps = _STEPS if settings.pruner in (None, "glowworm") else 1
            schedule = Schedule(None, seconds, steps, int(np.clip(n_images, *_IMAGE_LIMITS)))
        if stored:  # a study keeps its steps
            schedule = schedule._replace(steps=stored["schedule"]["steps"])
        job.study.set_user_attr(_SCHEDULE, {"budget": budget, "schedule": schedule._asdict()})
        return schedule

    @property
    def image_seconds(self) -> float:
        """What it takes to score one image."""
        taken = [model.scoring_seconds for model in self.job.models() if model.scoring_seconds]
        if not taken:
            return self._probed_seconds
        return sum(taken) / len(taken) / len(self.job.trainer.frames["val"])

    @cached_property
    def _probed_seconds(self) -> float:
        trainer = self.job.trainer
        if self.job.setup["epochs"] or not self.job.settings.minutes:
            return 0.0
        return trainer.scoring_seconds(trainer.build(middle(trainer.recipe), 0))

    @property
    def _peak_seconds(self) -> float:
        """A peak sees the test split once, and a part of it in four other conditions."""
        n_test = len(self.job.trainer.frames["test"])
        return max(self.image_seconds, 1e-9) * (n_test + 4 * min(n_test, MOST_CHANGED))

    @property
    def _epochs(self) -> int:
        return default_epochs(len(self.job.trainer.frames["train"]))
