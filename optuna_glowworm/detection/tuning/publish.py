"""From a study to its results: which weights to keep, and measuring the peaks."""

import warnings
from dataclasses import replace

from optuna.trial import TrialState

from optuna_glowworm.detection.models.detector import Detector, save_detector
from optuna_glowworm.detection.results.indicators import measure
from optuna_glowworm.detection.results.pages import write_pages
from optuna_glowworm.detection.results.peaks import (
    DetectorPeak,
    Results,
    on_pareto_front,
    save_results,
)
from optuna_glowworm.detection.stored import locked
from optuna_glowworm.detection.study.storage import earlier_results
from optuna_glowworm.detection.study.trained import Trained, base_of
from optuna_glowworm.detection.training.scoring import with_retry
from optuna_glowworm.detection.tuning.choice import choose_peaks
from optuna_glowworm.detection.tuning.job import Job


def discard_weights(job: Job) -> None:
    """Keep the base, the peaks, as many runners-up, and whatever peaks.json points to.

    A later trial can displace a peak and so promote a neighbour, most likely a strong one.
    """
    n_peaks, models = job.settings.n_peaks, [m for m in job.models() if not m.is_base]
    if len(models) > 2 * n_peaks:
        with locked(job.folder):
            peaks = [model for model, _ in choose_peaks(job, n_peaks)]
            others = sorted((m for m in models if m not in peaks), key=lambda m: -m.value)
            earlier = earlier_results(job.folder)
            # A trial that has yet to end cannot have been weighed as a peak.
            kept = {trial.number for trial in job.study.get_trials(False, [TrialState.RUNNING])}
            kept |= {peak.trial for peak in earlier.peaks} if earlier else set()
            for model in others[n_peaks:]:
                if model.trial not in kept:
                    (job.folder / model.weights).unlink(missing_ok=True)


def publish(job: Job, n_peaks: int) -> Results:
    """Measure the peaks on the test split, and write peaks.json, the picture and the page."""
    with locked(job.folder):
        base, earlier = base_of(job.models()), earlier_results(job.folder)
        known = earlier.peaks if earlier else ()  # these cost no time to list again
        chosen = choose_peaks(job, max(n_peaks, min(len(known), job.settings.n_peaks)))
        measured = [with_retry(_measured)(job, *one, base, known) for one in chosen]
        flags = on_pareto_front([peak.metrics for peak, _ in measured])
        peaks = (replace(p, is_pareto=flag) for (p, _), flag in zip(measured, flags, strict=True))
        setup = dict(job.setup)
        if base:  # the table says what the search gave over it
            start = job.trainer.recipe.start
            is_known = start is not None and start.items() <= base.params.items()
            facts = {"trial": base.trial, "value": base.value, "is known": is_known}
            setup["base"] = facts | base.costs
        results = Results(peaks=tuple(peaks), folder=job.folder, setup=setup)
        if measured:
            save_results(results)
            samples = job.trainer.frames["test"].samples
            with_retry(write_pages)(results, [detector for _, detector in measured], samples)
    discard_weights(job)
    return results


def _measured(
    job: Job, model: Trained, is_summit: bool, base: Trained | None, known: tuple[DetectorPeak, ...]
) -> tuple[DetectorPeak, Detector]:
    """What an earlier call measured of these very weights is not measured again."""
    path = job.folder / model.weights
    detector = job.load(model) or _trained_again(job, model)
    if not job.load(replace(model, folder=str(job.folder))):
        save_detector(detector, job.trainer.recipe, path)
    frames = job.trainer.frames["test"].at(detector.task.image_size)
    epochs = max(round(model.epochs), 1)
    identity = (model.trial, model.params, model.value, epochs)
    same = next((p for p in known if (p.trial, p.params, p.value, p.epochs) == identity), None)
    # The latency that the search went by, so that the table keeps to the ceiling.
    latency = model.costs.get("latency_ms")
    if same and same.class_AP:
        metrics = same.metrics | ({"latency_ms": latency} if latency else {})
        class_ap = same.class_AP
    else:
        metrics, class_ap = measure(detector, frames, latency)
    peak = DetectorPeak(
        trial=model.trial,
        params=dict(model.params),
        value=model.value,
        metrics=metrics,
        is_summit=is_summit,
        is_pareto=False,
        weights=path,
        class_AP=class_ap,
        image_size=detector.task.image_size,
        epochs=epochs,
        noise=model.noise_beside(base),
        training=model.training,
    )
    return peak, detector


def _trained_again(job: Job, model: Trained) -> Detector:
    job.say(f"Training trial {model.trial} again, since its weights are not at hand.")
    detector = job.trainer.repeat(model.training)
    score = job.trainer.validate(detector)
    if abs(score.mAP - model.value) > 1e-3:
        warnings.warn(
            f"trial {model.trial} had a validation mAP of {model.value:.3f}, and "
            f"{score.mAP:.3f} when trained again; its metrics are those of the new weights",
            stacklevel=2,
        )
    return replace(detector, min_score=score.min_score)
