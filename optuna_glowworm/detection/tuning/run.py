"""The whole job: data in, a study run or resumed, measured peaks out."""

import os
import time
from dataclasses import fields, replace
from pathlib import Path

from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler

from optuna_glowworm.detection.errors import Interrupted
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.results.peaks import Results
from optuna_glowworm.detection.training.latency import threads
from optuna_glowworm.detection.tuning.choice import choose_peaks
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.opening import Source, opened
from optuna_glowworm.detection.tuning.plan import Plan
from optuna_glowworm.detection.tuning.publish import discard_weights, publish
from optuna_glowworm.detection.tuning.search import Search
from optuna_glowworm.detection.tuning.settings import Settings
from optuna_glowworm.detection.tuning.storage import reconnected, sqlite_url
from optuna_glowworm.detection.tuning.workers import count_workers, helpers
from optuna_glowworm.detection.tuning.workspace import Workspace

_DECODING_SHARE = 0.1  # of the minutes, at most; the other images are decoded as they are needed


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
        n_trials: The study's total. By default as many as suit the ``minutes``, or else 40.
        n_peaks: The most settings to return.
        tolerance: Leave out peaks whose validation mAP is more than this below the best.
        epochs: Train every setting afresh, for so long. By default one trains for long, and
            the others start from its weights.
        image_size: The longer side of what the model sees. By default it is searched, or else it
            follows the boxes' size.
        single_class: Treat all classes as one.
        group_by: Keep images that share this field's value in one split.
        resplit: Replace the data's own splits.
        mirror: Whether to train on mirror images too. By default only if there is one class,
            whose objects face both ways.
        weights: A state dict that every trial starts from, where names and shapes match.
        sampler: An Optuna sampler, or the name of one.
        pruner: An Optuna pruner, ``"glowworm"`` (the default), ``"median"``, ``"quartile"`` or
            ``"none"``.
        seed: For sampling and training. The splits do not depend on it.
        storage: A database URL to share the study, in place of SQLite under ``out``.
        study_name: The study's name in that database.
        device: A torch device. By default a CUDA GPU if there is one.
        workers: Processes for the short trials, forked from this one. ``None`` chooses as the
            command line does.
        progress: Show the plan and a progress bar on standard error.

    Raises:
        DetectionError: if the data or an option is unusable, or the study was made with others.
        KeyboardInterrupt: after Ctrl-C, once the results so far have been written.
    """
    given = locals()
    settings = Settings(**{field.name: given[field.name] for field in fields(Settings)})
    return run(data, Path(out), recipe, settings, time.monotonic())


def run(
    data: Source, out: Path, recipe: Recipe | None, settings: Settings, started: float
) -> Results:
    """:func:`tune_detector`, for a run whose minutes began at ``started``."""
    with opened(data, out, recipe, settings, started) as job:
        small_models = bool(settings.minutes) and job.trainer.recipe.crops
        plan = Plan(
            job, count_workers(settings.workers, job.trainer.device, small_models=small_models)
        )
        # To the end, since the time kept for measuring was reckoned on one thread.
        with threads(1 if plan.workers > 1 else job.n_threads):
            try:
                _work_together(job, plan)
            except KeyboardInterrupt:
                job.progress.close()
                job.progress.say("Interrupted. Measuring the peaks so far; Ctrl-C skips that.")
                raise Interrupted(str(_results(job, plan))) from None
            return _results(job, plan)


def _results(job: Job, plan: Plan) -> Results:
    job.progress.note("measuring the peaks")
    try:
        return publish(job, plan.n_peaks)
    except KeyboardInterrupt:
        models = (choice.model for choice in choose_peaks(job, plan.n_peaks))
        lines = (f"trial {model.trial}: val mAP {model.value:.3f}" for model in models)
        raise Interrupted("\n".join(lines)) from None
    finally:
        job.tick(save=True)


def _work_together(job: Job, plan: Plan) -> None:
    settings = job.settings
    if settings.minutes:
        # Otherwise the first trial would spend its seconds on this, and seem the worse for it.
        deadline = time.monotonic() + _DECODING_SHARE * job.clock.left
        for split in ("val", "train", "test"):
            job.trainer.frames[split].decode(deadline)

    def help_out() -> None:
        job.progress.leads = False
        url = settings.storage or sqlite_url(job.workspace.folder)
        study, race = reconnected(job.study, url), job.race and reconnected(job.race, url)
        own = replace(job, study=study, race=race, workspace=Workspace(job.workspace.folder))
        Search(own, replace(plan, job=own)).run(discard_weights)

    with helpers(plan.workers - 1, help_out):
        job.progress.say(plan.describe())
        if settings.minutes:
            job.progress.start(job.clock.used / 60, settings.minutes, "minutes")
        else:
            job.progress.start(0, plan.n_trials, "trials")
        Search(job, plan).run(discard_weights)
