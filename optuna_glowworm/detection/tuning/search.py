"""The second step: ``tune`` searches the recipe's space, and each setting starts from the base."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, NoReturn

import optuna
import torch
from optuna.distributions import BaseDistribution
from optuna.trial import Trial

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.recipe import suggest
from optuna_glowworm.detection.stored import identity, locked
from optuna_glowworm.detection.study.storage import SEARCH_FOLDER
from optuna_glowworm.detection.study.trained import base_of
from optuna_glowworm.detection.training import clock
from optuna_glowworm.detection.training.loop import Diverged, Length, State
from optuna_glowworm.detection.training.pausable import Training, load_training
from optuna_glowworm.detection.training.seeds import derived_seed
from optuna_glowworm.detection.training.space import cheaper_part
from optuna_glowworm.detection.tuning.base import BASE, FIRST_STEP, known_setting, too_slow
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import Plan
from optuna_glowworm.detection.tuning.publish import discard_weights
from optuna_glowworm.detection.tuning.samplers import make_pruner, make_sampler
from optuna_glowworm.disks import lack_of_room
from optuna_glowworm.pruning import GlowwormPruner
from optuna_glowworm.scheduling import Run
from optuna_glowworm.scheduling.records import read_stretch
from optuna_glowworm.scheduling.tuner import Tuner
from optuna_glowworm.studies._optuna import set_constraint, snapshot
from optuna_glowworm.studies.defaults import enqueued

# The share of its learning rate that a setting reaches when it starts from the base. The whole
# rate would undo what it inherits, and the known setting has nothing new to get used to.
_RATE, _KNOWN_RATE, _WARM_UP = 0.5, 0.1, 0.04
# Every so many new settings, one is from the whole space. A larger network seldom catches up with
# a base that was still learning, so this goes by whether the base has levelled off.
_WHOLE_SPACE_EVERY = {True: 2, False: 4}
_REPORTS = 8  # to a pruner, in a training of fixed seconds; otherwise there is one for each epoch
_BEFORE_GRACE = 0.97  # of the time that is left, since `tune` may overrun to finish a setting
_MOST_IN_VAIN = 20  # settings over the ceiling, before the run gives up
_SURELY_OVER = 1.2  # times the ceiling, since a model in training may have more boxes to sort


class _Abort(BaseException):
    """Carries an error that is not the setting's fault past ``tune``, which would try the next."""


def search(job: Job, plan: Plan) -> None:
    study, settings, known = job.study, job.settings, known_setting(job)
    if plan.seconds_left <= 0 and job.models():
        return
    with locked(job.shared):
        trials = [t for t in study.get_trials(deepcopy=False) if FIRST_STEP not in t.user_attrs]
        # The settings that an earlier release has tried count towards the total.
        ended = [trial for trial in trials if trial.state.name in ("COMPLETE", "PRUNED")]
        older = [trial for trial in ended if not read_stretch(trial)]
        most = plan.n_trials - len(older)
        if most <= 0 or (plan.n_trials == 1 and job.models()):
            return
        if known and not older and not any(BASE in trial.user_attrs for trial in trials):
            study.enqueue_trial(known, {BASE: True})
        train = _Train(job, plan, known)
    study.sampler = make_sampler(
        settings.sampler, settings.seed, settings.n_peaks, settings.n_trials, len(trials)
    )

    folder, steps = job.shared / SEARCH_FOLDER, train.schedule.steps
    options: dict[str, Any] = {"steps": steps, "folder": folder, "job_name": identity(folder)}
    options |= {"n_peaks": plan.n_peaks, "clock": clock.source(), "progress": settings.progress}
    tuner = partial(Tuner, study, train, max_runs=most, min_distance=job.min_distance, **options)
    timeout = tuner(timeout=math.inf).used + max(_BEFORE_GRACE * plan.seconds_left, 0.1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Not even one training")  # the base is one
            tuner(timeout=timeout).run()
    except _Abort as abort:
        raise abort.args[0] from abort.args[0].__cause__
    except ValueError as error:
        raise DetectionError(f"the search cannot go on: {error}") from error
    _check_ceiling(job, 1)


def _check_ceiling(job: Job, least_tried: int) -> None:
    if (ceiling := job.settings.max_latency) and not job.models():
        timed = [
            t.user_attrs["latency_ms"] for t in job.study.trials if "latency_ms" in t.user_attrs
        ]
        if len(timed) >= least_tried and min(timed) > ceiling:
            raise too_slow(job, timed)


class _Train:
    """The function that ``tune`` calls for each stretch of a setting's training."""

    def __init__(self, job: Job, plan: Plan, known: dict[str, Any] | None) -> None:
        self._job, self._known, self.schedule = job, known, plan.for_search()
        self._length = Length(*(value or math.inf for value in self.schedule[:2]))
        self._n_reports = int(self.schedule.epochs or _REPORTS)
        self._pruner = make_pruner(job.settings.pruner, self._n_reports, job.settings.n_peaks)
        self._next_trial = len(job.study.get_trials(deepcopy=False))

    def __call__(self, trial: Trial, run: Run) -> list[float]:
        job = self._job
        if trial.number > self._next_trial:  # another worker, with the same seed, has sampled
            job.study.sampler.reseed_rng()
        self._next_trial = trial.number + 1
        try:
            _check_ceiling(job, _MOST_IN_VAIN)
            if len(trial.params) < len(job.trainer.recipe.space):
                suggest(trial, self._space_for(trial))
            values = self._stretch(trial, run)
            job.save_time()
            return values
        except optuna.TrialPruned:
            raise
        except Exception as error:
            is_expected = isinstance(error, Diverged | torch.OutOfMemoryError)
            if isinstance(error, DetectionError) or lack_of_room(error):
                raise _Abort(error) from None
            if not (is_expected or job.models()):  # nothing has worked yet, so the code is at fault
                raise _Abort(error) from None
            reason = str(error).partition("\n")[0]
            job.say(f"Trial {trial.number} is given up: {reason}")
            if is_expected:
                _give_up(trial, reason)
            raise
        finally:
            if job.settings.max_latency and (latency := trial.user_attrs.get("latency_ms")):
                set_constraint(trial, "latency", math.log(latency / job.settings.max_latency))

    def _space_for(self, trial: Trial) -> Mapping[str, BaseDistribution]:
        """Few settings of the whole space are much cheaper than the base, so those get turns."""
        job, space, base = self._job, self._job.trainer.recipe.space, base_of(self._job.models())
        is_free = isinstance(job.settings.sampler, str) and not enqueued(snapshot(trial))
        if base is None or job.setup["epochs"] or not is_free:
            return space
        stretch, every = read_stretch(snapshot(trial)), _WHOLE_SPACE_EVERY[base.is_level]
        run = stretch.run if stretch else 0
        return cheaper_part(base.params, space, run - 1 - run // every) if run % every else space

    def _stretch(self, trial: Trial, run: Run) -> list[float]:
        job, path = self._job, run.folder / "checkpoint.pt"
        training = load_training(path, job.trainer.recipe, job.trainer.device) or self._begin(trial)
        state, until, passed = training.state, run.stop / run.steps, 0
        with job.trainer.steps(training, self._length) as steps:
            # Without pauses, it is the pruner that stops a poor setting.
            while state.share < until and next(steps).share < until:
                if run.steps == 1 and (due := int(state.share * self._n_reports + 1e-9)) > passed:
                    passed = due
                    if self._is_pruned(trial, self._interim(trial, training), due):
                        _give_up(trial, "pruned")
                if self._length.epochs < math.inf and job.seconds_left < 0 and job.models():
                    job.study.stop()
                    _give_up(trial, "out of time")
        if run.stop < run.steps:
            values = self._interim(trial, training)
            training.save(path)
            return values
        model = job.keep(training, trial.number, is_base=trial.params == self._known)
        _note(trial, **model.costs, val_AP50=model.AP50, epochs=model.epochs)
        values = job.objectives(model.value or 0, model.costs)
        if run.steps == 1 < self._n_reports:
            self._is_pruned(trial, values, self._n_reports)  # it tells the pruner the full length
        path.unlink(missing_ok=True)
        discard_weights(job)
        return values

    def _begin(self, trial: Trial) -> Training:
        job, seed = self._job, derived_seed(self._job.settings.seed, trial.number)
        at_hand = [model for model in job.models() if model.files(job.folder)]
        base = None if job.setup["epochs"] else base_of(at_hand)
        start = job.load(base) if base else None
        training = Training(job.trainer.build(trial.params, seed, start), State(), seed)
        if base and start:
            rate = _KNOWN_RATE if trial.params == self._known else _RATE
            training.before, training.state = base.training, State(rate, _WARM_UP)
        trial.set_user_attr("seed", seed)
        if job.settings.max_latency:
            self._check_costs(trial, job.costs_of(training.detector))
        return training

    def _interim(self, trial: Trial, training: Training) -> list[float]:
        """The objectives of an unfinished training, by a quick score and a single timing."""
        job, detector = self._job, training.usable()
        training.costs = training.costs or job.costs_of(detector)
        self._check_costs(trial, training.costs)
        score = job.trainer.validate(detector, self.schedule.n_images)
        return job.objectives(score.mAP, training.costs)

    def _is_pruned(self, trial: Trial, values: list[float], step: int) -> bool:
        if isinstance(self._pruner, GlowwormPruner):
            return self._pruner.should_prune(trial, values, step)
        if len(values) == 1:
            trial.report(values[0], step)
        return self._pruner.prune(self._job.study, snapshot(trial))

    def _check_costs(self, trial: Trial, costs: dict[str, float]) -> None:
        _note(trial, **costs)
        if not self._job.is_allowed(costs, _SURELY_OVER):
            _give_up(trial, "slower than the ceiling")


def _note(trial: Trial, **attrs: float) -> None:
    for name, value in attrs.items():
        trial.set_user_attr(name, value)


def _give_up(trial: Trial, reason: str) -> NoReturn:
    trial.set_user_attr("stopped", reason)
    raise optuna.TrialPruned
