"""How a run divides its budget among the race, the base and the base's relatives."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from optuna_glowworm.detection.results.indicators import MOST_CHANGED
from optuna_glowworm.detection.training.loop import Length
from optuna_glowworm.detection.tuning.choice import FEWEST_PEAKS
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.samplers import DEFAULT_TRIALS
from optuna_glowworm.detection.tuning.space import middle
from optuna_glowworm.detection.tuning.trained import Trained

_IMAGES_PER_TRIAL, _EPOCH_LIMITS = 2000, (3, 20)
# A short trial's seconds over the root of the run's, so more minutes buy longer trials and more.
_SHORT = 0.65
_RACE_SHARE, _RELATIVES_SHARE = 0.09, 0.1  # of the minutes
_MOST_FOR_RELATIVES = 0.4  # of the minutes, however many trials were asked for
_MOST_FOR_MEASURING = 0.2  # of the minutes, beyond which there are fewer peaks
_WORTH_A_RESTART = 0.25  # share of its epochs so far; less would only unsettle a finished base
_CLOSING_SECONDS = 2.0  # for the picture, the page and the program's exit


def default_epochs(n_images: int) -> int:
    return int(np.clip(math.ceil(_IMAGES_PER_TRIAL / n_images), *_EPOCH_LIMITS))


@dataclass
class Plan:
    """Lengths follow from the time that is left, so a resumed run needs no stored schedule."""

    job: Job
    workers: int

    @property
    def has_base(self) -> bool:
        """With fixed epochs there is none, and every trial trains afresh."""
        return self.job.setup["epochs"] is None

    @property
    def n_trials(self) -> float:
        settings = self.job.settings
        if settings.n_trials is not None:
            return settings.n_trials
        return math.inf if settings.minutes else DEFAULT_TRIALS

    @cached_property
    def short(self) -> Length:
        """The length of every trial but the base's."""
        job = self.job
        if job.settings.minutes and self.has_base:
            return Length(seconds=_SHORT * math.sqrt(job.clock.budget))
        return Length(job.setup["epochs"] or default_epochs(len(job.trainer.frames["train"])))

    @property
    def n_shorts(self) -> float:
        """About how many times a short trial's training the base gets."""
        budget = self.job.clock.budget
        return budget / self.short.seconds if budget < math.inf else 2 * self.n_trials + 1

    @property
    def n_racers(self) -> int:
        if not self.has_base or self.n_trials < 2:
            return 0
        if not self.job.settings.minutes:
            count = int(self.n_trials // 3)
        else:  # a recipe that knows no good setting must find one first
            count = self._fitting(_RACE_SHARE * (1 if self.job.trainer.recipe.start else 3))
        return count if count > 1 else 0

    @property
    def n_peaks(self) -> int:
        count, most = self.job.settings.n_peaks, _MOST_FOR_MEASURING * self.job.clock.budget
        while count > FEWEST_PEAKS and self._closing_seconds(count) > most:
            count -= 1
        return count

    def for_base(self, base: Trained | None, n_done: int) -> Length | None:
        """How long the base should train now, if at all. ``n_done`` trials have finished."""
        job, done = self.job, base.epochs if base else 0.0
        if not job.settings.minutes:
            epochs = self.n_shorts * self.short.epochs - done
            if base and base.is_finished:
                is_due = n_done < self.n_trials and epochs > _WORTH_A_RESTART * done
                return Length(epochs) if is_due else None
            return Length(max(epochs, 1))
        n_done = max(n_done, 1)
        n_trials = job.settings.n_trials or 1 + max(self._fitting(_RELATIVES_SHARE), 2)
        # More minutes bring new relatives, also where the study has its share of them already.
        to_come = max(n_trials - (n_done if job.settings.n_trials else 1), 0)
        rounds = math.ceil((to_come + bool(to_come)) / self.workers)  # the first counts twice
        kept = rounds * (self.short.seconds + self._scoring_seconds)
        seconds = self._seconds_left(n_done + to_come) - min(
            kept, _MOST_FOR_RELATIVES * job.clock.budget
        )
        if base is None:
            return Length(seconds=max(seconds, job.clock.left / 2, 0.1))
        least = _WORTH_A_RESTART * job.clock.used if base.is_finished else self.short.seconds
        return Length(seconds=seconds) if seconds > least else None

    def for_trial(self, n_done: int, times: int = 1) -> Length | None:
        """How long the next short trial may train, if at all: at most ``times`` the usual."""
        job = self.job
        if not job.settings.minutes:
            return Length(times * self.short.epochs)
        left = self._seconds_left(n_done + 1)
        if not self.has_base:
            trials = job.study.get_trials(deepcopy=False)
            taken = [t.duration.total_seconds() for t in trials if t.values and t.duration]
            return self.short if not n_done or left > np.median(taken or [0]) else None
        rounds = math.ceil(((job.settings.n_trials or 0) - n_done) / self.workers)
        share = (left + self._scoring_seconds) / max(rounds, 1) - self._scoring_seconds
        if left < (least := self.short.seconds / 2):
            return None
        return Length(seconds=min(times * float(np.clip(share, least, 2 * least)), left))

    def describe(self) -> str:
        job, settings = self.job, self.job.settings
        aim = "accuracy" + f" and {job.setup.get('cost')}" * (len(job.study.directions) > 1)
        if settings.max_latency:
            aim += f", within {settings.max_latency:g} ms"
        where = f"{job.trainer.device}{f' with {self.workers} workers' * (self.workers > 1)}"
        seconds = self.short.seconds
        each = f"{seconds:.0f} s" if seconds < math.inf else f"{self.short.epochs:g} epoch(s)"
        steps = [f"a race of up to {self.n_racers} settings, {each} each"] * bool(self.n_racers)
        steps += ["one long training"] * self.has_base
        kind = "faster models that start from it" if self.has_base else "trials"
        steps += [f"{kind}, {each} each"] * (self.n_trials > self.has_base)
        left = f" {max(job.clock.left, 0) / 60:.1f} minutes are left." * bool(settings.minutes)
        return (
            f"Tuning {job.trainer.recipe.name} for {aim}, on {where}, in {job.workspace.folder}\n"
            f"Plan: {'; then '.join(steps) or 'no trials'}.{left}"
        )

    def _fitting(self, share: float) -> int:
        """How many short trials take that share of the minutes, and leave no worker idle."""
        count = round(share * self.job.clock.budget / self.short.seconds)
        return self.workers * math.ceil(count / self.workers)

    def _seconds_left(self, n_models: int) -> float:
        """For a trial's training, less its scoring and the measuring of the peaks."""
        closing = self._closing_seconds(min(n_models, self.n_peaks))
        return self.job.clock.left - closing - self._scoring_seconds

    def _closing_seconds(self, n_peaks: int) -> float:
        """A peak sees the test split once, and a part of it in four other conditions."""
        n_val, n_test = (len(self.job.trainer.frames[split]) for split in ("val", "test"))
        passes = (n_test + 4 * min(n_test, MOST_CHANGED)) / n_val
        return _CLOSING_SECONDS + n_peaks * passes * self._scoring_seconds

    @property
    def _scoring_seconds(self) -> float:
        job = self.job
        for study, typical in ((job.study, fmean), (job.race, min)):  # racers have many false boxes
            if taken := [one.scoring_seconds for one in job.models(study) if one.scoring_seconds]:
                return typical(taken)
        return self._probed_seconds if self.has_base else 0.0

    @cached_property
    def _probed_seconds(self) -> float:
        trainer = self.job.trainer
        return trainer.scoring_seconds(trainer.build(middle(trainer.recipe), 0))
