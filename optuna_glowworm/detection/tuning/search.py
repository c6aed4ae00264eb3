"""The last step: ``tune`` searches the recipe's space, and each setting starts from the base."""

import math
from typing import NoReturn

import cloudpickle
import optuna
import torch
from optuna.trial import Trial

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.recipe import suggest
from optuna_glowworm.detection.stored import locked
from optuna_glowworm.detection.study.storage import SEARCH_FOLDER
from optuna_glowworm.detection.study.trained import base_of
from optuna_glowworm.detection.training import clock
from optuna_glowworm.detection.training.loop import Diverged, Length, State
from optuna_glowworm.detection.training.pausable import Training, load_training
from optuna_glowworm.detection.training.process import prepare_process
from optuna_glowworm.detection.training.seeds import derived_seed
from optuna_glowworm.detection.tuning.base import known_setting, too_slow
from optuna_glowworm.detection.tuning.bold import RATE, WARM_UP
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import Plan, Schedule
from optuna_glowworm.detection.tuning.publish import discard_weights
from optuna_glowworm.detection.tuning.samplers import make_pruner, make_sampler
from optuna_glowworm.detection.tuning.solo import BASE
from optuna_glowworm.disks import lack_of_room
from optuna_glowworm.pruning import GlowwormPruner
from optuna_glowworm.scheduling import Run, tune
from optuna_glowworm.studies._optuna import set_constraint, snapshot
from optuna_glowworm.studies.settings import setting_of

_REPORTS = 8  # to a pruner, unless the epochs are fixed and there is one for each
_BEFORE_GRACE = 0.97  # of the time that is left, since `tune` may overrun to finish a setting
_MOST_IN_VAIN = 20  # settings over the ceiling, before the run gives up
_SURELY_OVER = 1.2  # times the ceiling, since a model in training may have more boxes to sort
# Small models train sooner on a core each than in turn. But a worker takes seconds to start, and
# more than a few would find no settings to train.
_MOST_WORKERS, _WORTH_WORKERS = 4, 90.0


class SettingFailed(Exception):
    """The recipe's code failed on this setting, and has worked on another."""


def check_workers(job: Job) -> None:
    """Refuse before the base trains what would fail only after it."""
    if (job.settings.workers or 1) > 1 and (obstacle := _obstacle_to_workers(job)):
        raise DetectionError(f"{obstacle}, or give --workers 1")


def search(job: Job, plan: Plan) -> None:
    study, settings, schedule = job.study, job.settings, plan.for_search()
    with locked(job.shared):
        trials = study.get_trials(deepcopy=False)
        if not trials and (known := known_setting(job)):  # with fixed epochs there is no base
            study.enqueue_trial(known, {BASE: True})
    # `tune` counts only the settings that it has tried itself.
    ended = [trial for trial in trials if trial.state.name in ("COMPLETE", "PRUNED")]
    own = {setting_of(trial) for trial in ended if "tune_run" in trial.user_attrs}
    n_runs = plan.n_trials - len({setting_of(trial) for trial in ended} - own)
    timeout = _BEFORE_GRACE * plan.left_with(new_peaks=1)
    if job.setup["epochs"] and not settings.minutes:
        timeout = 1.1 * plan.n_trials * schedule.length
    least = 0 if job.setup["epochs"] else min(n_runs, 1.5) * (schedule.length + plan.scoring)
    if n_runs <= 0 or (timeout <= least and job.models()):
        return
    study.sampler = make_sampler(settings.sampler, settings.seed, settings.n_peaks, len(trials))
    workers = _count_workers(job, plan)
    try:
        tune(
            study,
            _Train(job, schedule),
            steps=schedule.steps,
            timeout=max(timeout, 0.1),
            per_call=True,
            folder=job.shared / SEARCH_FOLDER,
            shared_folder=False,
            n_peaks=plan.n_peaks,
            min_distance=job.min_distance,
            n_runs=None if n_runs == math.inf else int(n_runs),
            catch=SettingFailed,
            n_jobs=workers if workers > 1 else None,
            clock=clock.source() if settings.minutes else job.now,
            progress=settings.progress,
        )
    except ValueError as error:
        if isinstance(error, DetectionError) or lack_of_room(error) or not job.models():
            raise
        raise DetectionError(f"the search cannot go on: {error}") from error
    _check_ceiling(job, 1)


def _count_workers(job: Job, plan: Plan) -> int:
    if job.settings.workers:
        return job.settings.workers
    is_small = job.trainer.device.type == "cpu" and job.trainer.recipe.crops
    if is_small and job.settings.minutes and plan.left > _WORTH_WORKERS:
        return 1 if _obstacle_to_workers(job) else min(torch.get_num_threads(), _MOST_WORKERS)
    return 1


def _obstacle_to_workers(job: Job) -> str | None:
    if job.trainer.device.type == "cuda" and job.trainer.device.index is not None:
        return "workers are dealt their GPUs; give --device cuda and set CUDA_VISIBLE_DEVICES"
    try:
        cloudpickle.dumps((job.trainer.recipe, job.settings))
    except Exception as error:
        return f"the recipe cannot be copied to workers ({error}); open its files inside build"
    return None


def _check_ceiling(job: Job, least_tried: int) -> None:
    if (ceiling := job.settings.max_latency) and not job.models():
        timed = [
            t.user_attrs["latency_ms"] for t in job.study.trials if "latency_ms" in t.user_attrs
        ]
        if len(timed) >= least_tried and min(timed) > ceiling:
            raise too_slow(job, timed)


class _Train:
    """The function that ``tune`` calls for each stretch of a setting's training."""

    def __init__(self, job: Job, schedule: Schedule, is_copy: bool = False) -> None:
        self._job, self._schedule, epochs = job, schedule, job.setup["epochs"]
        self._length = Length(epochs) if epochs else job.length(schedule.length)
        self._n_reports = epochs or _REPORTS
        self._pruner = make_pruner(job.settings.pruner, self._n_reports, job.settings.n_peaks)
        if is_copy:  # in a worker, whose process is ours to set up
            prepare_process()

    def __reduce__(self) -> tuple[type, tuple[Job, Schedule, bool]]:
        return _Train, (self._job, self._schedule, True)

    def __call__(self, trial: Trial, run: Run) -> list[float]:
        job = self._job
        try:
            _check_ceiling(job, _MOST_IN_VAIN)
            suggest(trial, job.trainer.recipe.space)
            values = self._stretch(trial, run)
            job.save_time()
            return values
        except (optuna.TrialPruned, DetectionError):
            raise
        except Exception as error:
            is_expected = isinstance(error, Diverged | torch.OutOfMemoryError)
            # If nothing has worked yet, the code is at fault.
            if lack_of_room(error) or not (is_expected or job.models()):
                raise
            reason = str(error).partition("\n")[0]
            job.say(f"Trial {trial.number} is given up: {reason}")
            if is_expected:
                _give_up(trial, reason)
            raise SettingFailed(reason) from error
        finally:
            if job.settings.max_latency and (latency := trial.user_attrs.get("latency_ms")):
                set_constraint(trial, "latency", math.log(latency / job.settings.max_latency))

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
                if job.setup["epochs"] and job.settings.minutes and job.left < 0 and job.models():
                    job.study.stop()
                    _give_up(trial, "out of time")
        if run.stop < run.steps:
            values = self._interim(trial, training)
            training.save(path)
            return values
        model = job.keep(training, trial.number, is_base=BASE in trial.user_attrs)
        _note(trial, **model.costs, val_AP50=model.AP50, epochs=model.epochs)
        values = job.objectives(model.value, model.costs)
        if run.steps == 1 < self._n_reports:
            self._is_pruned(trial, values, self._n_reports)  # it tells the pruner the full length
        path.unlink(missing_ok=True)
        discard_weights(job)
        return values

    def _begin(self, trial: Trial) -> Training:
        job, seed = self._job, derived_seed(self._job.settings.seed, trial.number)
        base = None if job.setup["epochs"] else base_of(job.models_at_hand())
        start = job.load(base) if base else None
        training = Training(job.trainer.build(trial.params, seed, start), State(), seed)
        if base and start:
            training.before, training.state = base.training, State(RATE, WARM_UP)
        trial.set_user_attr("seed", seed)
        if job.settings.max_latency:
            self._check_costs(trial, job.costs_of(training.detector))
        return training

    def _interim(self, trial: Trial, training: Training) -> list[float]:
        """The objectives of an unfinished training, by a quick score and a single timing."""
        job, detector = self._job, training.usable()
        training.costs = training.costs or job.costs_of(detector)
        self._check_costs(trial, training.costs)
        score = job.trainer.validate(detector, self._schedule.n_images)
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
