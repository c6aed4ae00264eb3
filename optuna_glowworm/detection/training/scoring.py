"""COCO average precision, computed by faster-coco-eval, and the score threshold to use."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
import torch
from faster_coco_eval import COCO, COCOeval_faster
from torch import nn

from optuna_glowworm.detection.models.inference import (
    Found,
    detect,
    detections_needed,
    without_doubles,
)
from optuna_glowworm.detection.training.frames import Frame

P = ParamSpec("P")
T = TypeVar("T")

_BATCH_SIZE = 8
_COCO_DETECTIONS = 100  # of one class in one image; fuller images than COCO's get more
_HIT = 0.5  # IoU
_NEAR_BEST = 0.96  # of the best balance, so that one odd box does not decide the threshold


class Score(NamedTuple):
    mAP: float  # over IoU 0.5 to 0.95
    AP50: float
    AP75: float
    min_score: float  # the middle of the thresholds that best balance precision and recall
    by_label: tuple[tuple[int, float], ...] = ()  # the AP of each label that has boxes
    parts: tuple[float, ...] = ()  # the mAP of each run of consecutive frames, to tell its noise


def with_retry(work: Callable[P, T]) -> Callable[P, T]:
    """``work``, tried once more if memory runs out, since others may share the device."""

    def retried(*args: P.args, **kwargs: P.kwargs) -> T:
        with suppress(torch.OutOfMemoryError):
            return work(*args, **kwargs)
        return work(*args, **kwargs)

    return retried


def score(model: nn.Module, frames: Iterable[Frame], *, n_parts: int = 0) -> Score:
    """Up to ``n_parts`` runs, with about equally many frames that have boxes, are scored apart."""
    pairs = list(with_detections(model, frames))
    with_boxes = [number for number, (frame, _) in enumerate(pairs) if not frame.crowd.all()]
    n_parts = min(n_parts, len(with_boxes))
    starts = [with_boxes[n * len(with_boxes) // n_parts] if n else 0 for n in range(n_parts)]
    parts = (average_precision(pairs[a:b]).mAP for a, b in pairwise([*starts, len(pairs)]))
    return average_precision(pairs)._replace(parts=tuple(parts))


def average_precision(pairs: Iterable[tuple[Frame, Found]]) -> Score:
    images: list[dict[str, Any]] = []
    truths: list[dict[str, Any]] = []
    guesses: list[dict[str, Any]] = []
    judged: list[tuple[float, bool]] = []  # the detections that predict() would choose from
    counts: list[int] = []
    for image_id, (frame, found) in enumerate(pairs, 1):
        images.append({"id": image_id})
        _append(truths, image_id, frame.boxes, frame.labels, "iscrowd", frame.crowd.astype(int))
        _append(guesses, image_id, found.boxes, found.labels, "score", found.scores)
        judged += _scores_and_hits(frame, without_doubles(found))
        counts.append(int((~frame.crowd).sum()))
    if not guesses:
        return Score(0.0, 0.0, 0.0, 0.0)

    categories = [{"id": label} for label in sorted({truth["category_id"] for truth in truths})]
    truth, guess = (
        COCO({"images": images, "categories": categories, "annotations": annotations})
        for annotations in (truths, guesses)
    )
    evaluator = COCOeval_faster(truth, guess, "bbox", print_function=lambda *_: None)
    evaluator.params.maxDets = [max(_COCO_DETECTIONS, detections_needed(max(counts)))]
    evaluator.evaluate()
    evaluator.accumulate()
    # IoU threshold x recall x class, for boxes of all sizes. A class without boxes holds -1.
    precision = np.ma.masked_less(evaluator.eval["precision"][..., 0, -1], 0)
    by_threshold = precision.mean(axis=(1, 2))
    ap50, ap75 = by_threshold[[0, 5]].tolist()
    aps = zip(categories, precision.mean(axis=(0, 1)).tolist(), strict=True)
    by_label = tuple((category["id"], ap) for category, ap in aps if ap is not None)
    return Score(float(by_threshold.mean()), ap50, ap75, _threshold(judged, sum(counts)), by_label)


def _scores_and_hits(frame: Frame, found: Found) -> Iterator[tuple[float, bool]]:
    """Detections come best first, and the first on a box hits it. Those in a crowd do not count."""
    boxes, truths = found.boxes[:, None], frame.boxes
    sides = np.minimum(boxes[..., 2:], truths[:, 2:]) - np.maximum(boxes[..., :2], truths[:, :2])
    shared = sides.clip(0).prod(-1) * (found.labels[:, None] == frame.labels)
    own, true = ((b[..., 2:] - b[..., :2]).prod(-1) for b in (boxes, truths))
    overlaps = shared / np.where(frame.crowd, own, own + true - shared).clip(1e-9)
    in_crowd = (overlaps[:, frame.crowd] >= _HIT).any(1)
    overlaps = overlaps[:, ~frame.crowd]
    for confidence, row, ignored in zip(found.scores.tolist(), overlaps, in_crowd, strict=True):
        if row.max(initial=0) >= _HIT:
            overlaps[:, row.argmax()] = 0
            yield confidence, True
        elif not ignored:
            yield confidence, False


def _threshold(judged: list[tuple[float, bool]], n_boxes: int) -> float:
    """The median of all thresholds at which the lesser of precision and recall is near its best.

    Where true and false boxes score far apart, that is the middle of the gap. So it still holds
    when other light lowers the true boxes' scores, or clutter raises the false ones'. Elsewhere the
    two are about equal there, so that counts come out right, as they do not at the best F1.
    """
    scores, hits = np.reshape(sorted(judged, reverse=True), (-1, 2)).T
    balance = hits.cumsum() / np.maximum(np.arange(1, len(hits) + 1), n_boxes)
    gaps = -np.diff(scores, append=0)  # from each score down to the next, where its balance holds
    if not (gaps > 0).any():
        return 0.0
    gaps *= balance >= _NEAR_BEST * balance[gaps > 0].max()
    past_half = gaps.cumsum() - gaps.sum() / 2
    middle = np.argmax(past_half >= 0)
    return float(scores[middle] - gaps[middle] + past_half[middle])


def with_detections(model: nn.Module, frames: Iterable[Frame]) -> Iterator[tuple[Frame, Found]]:
    frames = iter(frames)
    while batch := list(islice(frames, _BATCH_SIZE)):
        try:
            found = detect(model, [frame.pixels for frame in batch])
        except torch.OutOfMemoryError:
            found = []  # tried again below, once the error has let go of the tensors
        found = found or [detect(model, [frame.pixels])[0] for frame in batch]
        # A split's pixels may not fit in memory.
        yield from zip((f._replace(pixels=np.empty(0)) for f in batch), found, strict=True)


def _append(
    annotations: list[dict[str, Any]],
    image_id: int,
    boxes: np.ndarray,
    labels: np.ndarray,
    key: str,
    values: np.ndarray,
) -> None:
    rows = zip(boxes.tolist(), labels.tolist(), values.tolist(), strict=True)
    for (left, top, right, bottom), label, value in rows:
        annotations.append(
            {
                "id": len(annotations) + 1,
                "image_id": image_id,
                "category_id": label,
                "bbox": [left, top, right - left, bottom - top],
                "area": (right - left) * (bottom - top),
                key: value,
            }
        )
