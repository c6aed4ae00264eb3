"""From a study to its results: which weights to keep, and measuring the peaks."""

import warnings
from dataclasses import replace
from typing import Any

from optuna_glowworm.detection.models.detector import Detector, save_detector
from optuna_glowworm.detection.results.indicators import measure
from optuna_glowworm.detection.results.pages import write_pages
from optuna_glowworm.detection.results.peaks import (
    PEAKS_FILE,
    DetectorPeak,
    Results,
    load_results,
    on_pareto_front,
    save_results,
)
from optuna_glowworm.detection.training.loop import Length
from optuna_glowworm.detection.tuning.choice import Choice, base_of, choose_peaks, with_setting
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.trained import Trained, noise
from optuna_glowworm.detection.tuning.trial import scored
from optuna_glowworm.detection.tuning.workspace import Workspace


def earlier_results(workspace: Workspace) -> Results | None:
    return load_results(workspace.folder) if (workspace.folder / PEAKS_FILE).exists() else None


def discard_weights(job: Job) -> None:
    """Keep the base, the peaks, as many runners-up, and whatever peaks.json points to.

    A later trial can displace a peak and so promote a neighbour, most likely a strong one.
    """
    n_peaks, folder = job.settings.n_peaks, job.workspace.folder
    with job.workspace.lock:
        models = [model for model in job.models(job.study) if not model.is_base]
        if len(models) <= 2 * n_peaks:
            return
        peaks = [choice.model for choice in choose_peaks(job, n_peaks)]
        others = sorted((m for m in models if m not in peaks), key=lambda m: -(m.value or 0))
        earlier = earlier_results(job.workspace)
        for model in others[n_peaks:]:
            if not (earlier and any(peak.trial == model.trial for peak in earlier.peaks)):
                (folder / model.weights).unlink(missing_ok=True)


def publish(job: Job, n_peaks: int) -> Results:
    """Measure the peaks on the test split, and write peaks.json, the picture and the page."""
    with job.workspace.lock:
        latest = base_of(models := job.models(job.study), to_go_on=True)
        if latest and not base_of(models) and (detector := job.load(latest)):
            scored(job, job.study, latest, detector)  # a checkpoint is all that there is
        base, earlier = base_of(job.models(job.study)), earlier_results(job.workspace)
        known = earlier.peaks if earlier else ()
        measured = [_measured(job, one, base, known) for one in choose_peaks(job, n_peaks)]
        flags = on_pareto_front([peak.metrics for peak, _ in measured])
        results = Results(
            peaks=tuple(
                replace(peak, is_pareto=flag)
                for (peak, _), flag in zip(measured, flags, strict=True)
            ),
            folder=job.workspace.folder,
            setup=job.setup | _against_the_known(job, base),
        )
        if measured:
            save_results(results)
            write_pages(results, [d for _, d in measured], job.trainer.frames["test"].samples)
            discard_weights(job)
    return results


def _against_the_known(job: Job, base: Trained | None) -> dict[str, Any]:
    """What the table needs in order to say what tuning gave."""
    start, racers = job.trainer.recipe.start, job.models(job.race)
    if base is None:
        return {}
    facts: dict[str, Any] = {"trial": base.trial, "value": base.value, **base.costs}
    facts["is known"] = bool(with_setting([base], start))
    known, winner = with_setting(racers, start), with_setting(racers, base.params)
    if known and winner and known != winner:
        facts["race"] = {"known": known.value, "winner": winner.value}
    return {"base": facts}


def _measured(
    job: Job, choice: Choice, base: Trained | None, known: tuple[DetectorPeak, ...]
) -> tuple[DetectorPeak, Detector]:
    """What an earlier call measured of these very weights is not measured again."""
    model, path = choice.model, job.workspace.folder / choice.model.weights
    detector = job.load(model) or _trained_again(job, model)
    if not job.load(replace(model, folder=str(job.workspace.folder))):
        save_detector(detector, job.trainer.recipe, path)
    frames = job.trainer.frames["test"].at(detector.task.image_size)
    epochs = max(round(model.epochs), 1)
    identity = (model.trial, model.params, model.value, epochs)
    same = next(
        (p for p in known if (p.trial, p.params, p.value, p.epochs or epochs) == identity), None
    )
    # The latency that the search went by, so that the table keeps to the ceiling.
    latency = model.costs.get("latency_ms")
    if same:
        metrics = same.metrics
        class_ap = same.class_AP or measure(detector, frames, latency).class_AP
    else:
        metrics, class_ap = measure(detector, frames, latency)
    peak = DetectorPeak(
        trial=model.trial,
        params=dict(model.params),
        value=model.value or 0.0,
        metrics=metrics,
        is_summit=choice.is_summit,
        is_pareto=False,
        weights=path,
        class_AP=class_ap,
        image_size=detector.task.image_size,
        epochs=epochs,
        noise=noise(model, base),
        training=model.training,
    )
    return peak, detector


def _trained_again(job: Job, model: Trained) -> Detector:
    job.progress.say(f"Training trial {model.trial} again, since its weights are not at hand.")
    detector = None
    for step in model.training:
        detector = job.trainer.build(step["params"], step["seed"], detector)
        with job.trainer.training(detector, Length(step["epochs"]), step["seed"]) as steps:
            for _ in steps:
                job.tick()
    assert detector is not None
    score = job.trainer.validate(detector)
    if abs(score.mAP - (model.value or 0)) > 1e-3:
        warnings.warn(
            f"trial {model.trial} had a validation mAP of {model.value:.3f}, and "
            f"{score.mAP:.3f} when trained again; its metrics are those of the new weights",
            stacklevel=2,
        )
    return replace(detector, min_score=score.min_score)
