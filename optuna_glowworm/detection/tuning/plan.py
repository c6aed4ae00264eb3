"""How a run divides its budget among the base, the search and the measuring of the peaks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optuna_glowworm.detection.results.indicators import MOST_CHANGED
from optuna_glowworm.detection.study.trained import SCHEDULE
from optuna_glowworm.detection.training.space import middle
from optuna_glowworm.detection.tuning.choice import choose_peaks
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.settings import DEFAULT_TRIALS
from optuna_glowworm.studies.settings import setting_of

# The least share of the time for all settings but the base, and the fewest trainings in it. A base
# that gets few epochs gains more by the time than another setting would, so it leaves only enough
# for two cheaper models.
_SEARCH, _SEARCH_IF_RUSHED, _FEW_EPOCHS = (0.12, 8), (0.06, 4), 30
WORTH_A_RESTART = 0.25  # share of its time so far; less would only unsettle a finished base
# A setting's seconds over the root of the search's, so more minutes buy longer trainings and more.
_LENGTH = 1.5
# With more steps the first pause would come before a changed network has recovered.
_STEPS = 5
_MOST_FOR_A_PAUSE, _IMAGE_LIMITS = 0.15, (48, 200)  # share of a step that scoring may take
_MOST_FOR_MEASURING, _FEWEST_PEAKS = 0.05, 3  # share of the minutes that is kept from the start
_CLOSING_SECONDS = 2.0  # for the picture, the page and the program's exit


class Schedule(NamedTuple):
    """How the search trains each setting that it does not give up."""

    length: float  # in the job's unit of time
    steps: int  # into which the training is cut; with one, nothing is paused
    n_images: int  # that score an unfinished training


@dataclass
class Plan:
    job: Job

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
        """Those that there is sure to be time to measure."""
        fitting = _MOST_FOR_MEASURING * self.job.budget / max(self._peak_seconds, 1e-9)
        return int(min(self.job.settings.n_peaks, max(fitting, _FEWEST_PEAKS)))

    @property
    def n_measurable(self) -> int:
        """Those, and as many more as the rest of the time allows."""
        fitting = round(self._until_closing / max(self._peak_seconds, 1e-9))
        return min(self.job.settings.n_peaks, max(fitting, self.n_peaks))

    @property
    def left(self) -> float:
        """The time for training and scoring, less what it will take to measure the peaks."""
        return self.left_with(new_peaks=0)

    def left_with(self, new_peaks: int) -> float:
        """Measuring a model that is worth listing comes before training another."""
        most = self.job.settings.n_peaks
        n_peaks = max(self.n_peaks, len(choose_peaks(self.job, most)) + new_peaks)
        return self._until_closing - min(n_peaks, most, self.n_trials) * self._peak_seconds

    @property
    def scoring(self) -> float:
        """The time for a model's score on the whole validation split."""
        return self._image_seconds * len(self.job.trainer.frames["val"])

    def for_base(self) -> float:
        """The most that the base may still train.

        It leaves at least the time to score two cheaper models, and as much again to train them.
        """
        others = max(self._search[0] * self.job.budget, 4 * self.scoring)
        return self.left - self.scoring - others * (self.n_trials > 1)

    def for_search(self) -> Schedule:
        """It is stored, so that all workers and resumes with this budget follow the same one."""
        job, settings = self.job, self.job.settings
        budget = [settings.minutes, settings.n_trials]
        stored = job.study.user_attrs.get(SCHEDULE, {})
        if stored.get("budget") == budget:
            return Schedule(**stored["schedule"])
        schedule = Schedule(job.setup["epochs"], 1, _IMAGE_LIMITS[1])
        if not job.setup["epochs"]:
            left = max(self.left, 1.0)
            usual = min(_LENGTH * math.sqrt(left), left / self._search[1])
            # Without minutes, all the trials that were asked for must fit.
            length = max(usual * bool(settings.minutes), 0.7 * left / self.n_trials)
            n_images = _MOST_FOR_A_PAUSE * length / _STEPS / max(self._image_seconds, 1e-9)
            steps = _STEPS if settings.pruner in (None, "glowworm") else 1
            schedule = Schedule(length, steps, int(np.clip(n_images, *_IMAGE_LIMITS)))
        if stored:  # a study keeps its steps
            schedule = schedule._replace(steps=stored["schedule"]["steps"])
        job.study.set_user_attr(SCHEDULE, {"budget": budget, "schedule": schedule._asdict()})
        return schedule

    @property
    def _until_closing(self) -> float:
        return self.job.left - _CLOSING_SECONDS * bool(self.job.settings.minutes)

    @property
    def _search(self) -> tuple[float, int]:
        """An image takes at least as long to train on as to score."""
        epoch = self._image_seconds * len(self.job.trainer.frames["train"])
        return _SEARCH_IF_RUSHED if self.job.budget < _FEW_EPOCHS * epoch else _SEARCH

    @property
    def _image_seconds(self) -> float:
        """What it takes to score one image. A count of epochs has no time for that."""
        if not self.job.settings.minutes:
            return 0.0
        taken = [model.scoring_seconds for model in self.job.models() if model.scoring_seconds]
        if not taken:
            return self._probed_seconds
        return sum(taken) / len(taken) / len(self.job.trainer.frames["val"])

    @cached_property
    def _probed_seconds(self) -> float:
        trainer = self.job.trainer
        if self.job.setup["epochs"]:
            return 0.0
        return trainer.scoring_seconds(trainer.build(middle(trainer.recipe), 0))

    @property
    def _peak_seconds(self) -> float:
        """A peak sees the test split once, and a part of it in three other conditions."""
        n_test = len(self.job.trainer.frames["test"])
        return self._image_seconds * (n_test + 3 * min(n_test, MOST_CHANGED))
