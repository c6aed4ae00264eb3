"""The whole job: data in, a study run or resumed, measured peaks out."""

import os
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import torch
from filelock import Timeout
from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler

from optuna_glowworm.detection.errors import DetectionError, Interrupted
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.results.peaks import Results
from optuna_glowworm.detection.stored import clear_disk_errors, locked
from optuna_glowworm.detection.training import clock
from optuna_glowworm.detection.tuning.base import train_base
from optuna_glowworm.detection.tuning.bold import train_leader, try_bold_settings
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.opening import Source, opened
from optuna_glowworm.detection.tuning.plan import Plan
from optuna_glowworm.detection.tuning.publish import publish
from optuna_glowworm.detection.tuning.search import check_workers, search
from optuna_glowworm.detection.tuning.settings import Settings
from optuna_glowworm.detection.tuning.solo import score_checkpoint

_DECODING_SHARE = 0.1  # of the minutes, at most; the other images are decoded as they are needed
_SOLO_LOCK = "base.lock"


def tune_detector(
    data: Source,
    out: str | os.PathLike[str],
    *,
    recipe: Recipe | None = None,
    minutes: float | None = None,
    max_latency: float | None = None,
    cost: str | None = None,
    n_trials: int | None = None,
    n_peaks: int = 5,
    tolerance: float | None = None,
    epochs: int | None = None,
    image_size: int | None = None,
    single_class: bool = False,
    group_by: str | None = None,
    resplit: bool = False,
    mirror: bool | None = None,
    turn: bool | None = None,
    weights: str | os.PathLike[str] | None = None,
    sampler: str | BaseSampler = "glowworm",
    pruner: str | BasePruner | None = None,
    seed: int = 0,
    storage: str | None = None,
    study_name: str = "detector",
    device: str | None = None,
    workers: int | None = 1,
    progress: bool = True,
) -> Results:
    """Tune a detector on the validation split, and measure the study's peaks on the test split.

    Args:
        data: A data set, or a path for :func:`read_data`.
        out: The folder for the study, the weights, peaks.json and the report.
        recipe: The model and its search space. By default the stored run's, or ``HEATMAP``.
        minutes: The whole run's budget, so a second call uses only what is left.
        max_latency: The most milliseconds that a peak may take for one image.
        cost: What accuracy is traded against: ``"latency"``, the default, or ``"size"``.
        n_trials: The most settings to try. By default as many as suit the ``minutes``, or else 40.
        n_peaks: The most settings to return.
        tolerance: Leave out peaks whose validation mAP is more than this below the best.
        epochs: Train every setting afresh, for so long. By default the known one trains for long,
            and the others start from its weights.
        image_size: The longer side of what the model sees. By default it is searched, or else it
            follows the boxes' size.
        single_class: Treat all classes as one.
        group_by: Keep images that share this field's value in one split.
        resplit: Replace the data's own splits.
        mirror: Whether to train on mirror images too. By default only if there is one class,
            whose objects face both ways.
        turn: Whether the search may turn images by right angles. By default it may for ``HEATMAP``
            if each class faces all four ways, unless ``mirror`` is False.
        weights: A state dict that every trial starts from, where names and shapes match.
        sampler: An Optuna sampler, or the name of one.
        pruner: An Optuna pruner, ``"glowworm"`` (the default), ``"median"``, ``"quartile"`` or
            ``"none"``.
        seed: For sampling and training. The splits do not depend on it.
        storage: A database URL to share the study, in place of SQLite under ``out``.
        study_name: The study's name in that database.
        device: A torch device. By default a CUDA GPU if there is one.
        workers: Processes for the sampler's search. ``None`` chooses as the command line does.
        progress: Show the plan and a progress bar on standard error.

    Raises:
        DetectionError: if the data or an option is unusable, or the study was made with others.
        KeyboardInterrupt: after Ctrl-C, once the results so far have been written.
    """
    given = locals()
    settings = Settings(**{field.name: given[field.name] for field in fields(Settings)})
    return run(data, Path(out), recipe, settings, clock.now())


def run(
    data: Source, out: Path, recipe: Recipe | None, settings: Settings, started: float
) -> Results:
    """:func:`tune_detector`, for a run whose minutes began at ``started``."""
    with clear_disk_errors(), opened(data, out, recipe, settings, started) as job:
        plan = Plan(job)
        try:
            try:
                _work(job, plan)
            except KeyboardInterrupt:
                job.say("Interrupted. Measuring the peaks so far; Ctrl-C skips that.")
                raise Interrupted(str(_results(job, plan))) from None
            return _results(job, plan)
        except torch.OutOfMemoryError as error:
            raise DetectionError(
                f"{job.trainer.device} ran out of memory; free some or give another --device, and "
                "the same command goes on from what was saved"
            ) from error
        finally:
            job.save_time()


def _results(job: Job, plan: Plan) -> Results:
    with suppress(Timeout), locked(job.shared, _SOLO_LOCK).acquire(blocking=False):
        score_checkpoint(job)
    return publish(job, plan.n_measurable)


def _work(job: Job, plan: Plan) -> None:
    settings, trainer = job.settings, job.trainer
    check_workers(job)
    left = f", for {max(job.left, 0) / 60:.1f} minutes" * bool(settings.minutes)
    job.say(f"Tuning {trainer.recipe.name} on {trainer.device}{left}, in {job.folder}")
    if not plan.n_trials:
        return
    if settings.minutes:
        # Otherwise the first training would spend its seconds on this.
        deadline = clock.now() + _DECODING_SHARE * job.left
        for split in ("val", "train", "test"):
            trainer.frames[split].decode(deadline)
    if not job.setup["epochs"]:
        with locked(job.shared, _SOLO_LOCK):
            train_base(job, plan)
            if plan.n_trials > 1:
                try_bold_settings(job, plan)
                train_leader(job, plan)
    search(job, plan)
