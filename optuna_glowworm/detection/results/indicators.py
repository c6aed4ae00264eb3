"""What the objective leaves out: the indicators by which to choose among peaks.

They are those that Xu et al. (2020, doi:10.1109/ACCESS.2020.2986492) name, and size. The paper
gives no way to measure them, so the changes of light and background are our own.
"""

from collections.abc import Iterable, Iterator
from itertools import starmap
from statistics import fmean

import numpy as np
from scipy.ndimage import distance_transform_edt
from torch import nn

from optuna_glowworm.detection.data.scenes import smooth_noise
from optuna_glowworm.detection.models.detector import Detector
from optuna_glowworm.detection.training.augment import relit
from optuna_glowworm.detection.training.frames import Frame, Frames, box_mask, evenly_spaced
from optuna_glowworm.detection.training.latency import latency_ms
from optuna_glowworm.detection.training.scoring import average_precision, score, with_detections

_LIGHTS = ((0.5, 1.0), (1.2, 0.6))  # gain and gamma: dusk, and glare
MOST_CHANGED = 150  # frames, since each sensitivity takes further passes over them
_CLUTTER = 12.0  # grey levels
_CLUTTER_FADE = 4.0  # pixels from a box at which the clutter has its full strength


def measure(
    detector: Detector, frames: Frames, latency: float | None = None
) -> tuple[dict[str, float], dict[str, float]]:
    """The metrics, and the AP of each class that has boxes. ``latency`` may be known already."""
    model, places = detector.model, sorted(evenly_spaced(frames.samples, MOST_CHANGED))
    pairs = list(with_detections(model, frames))
    clean, before = average_precision(pairs), average_precision(pairs[n] for n in places).mAP

    def share_lost(*changed: Iterable[Frame]) -> float:
        after = fmean(score(model, each).mAP for each in changed)
        # A model that finds nothing must not pass for a robust one.
        return max(0.0, 1 - after / before) if before else 1.0

    def in_light(gain: float, gamma: float) -> Iterator[Frame]:
        for frame in map(frames.__getitem__, places):
            yield frame._replace(pixels=relit(frame.pixels, gain, gamma))

    metrics = {
        "mAP": clean.mAP,
        "AP50": clean.AP50,
        "AP75": clean.AP75,
        "background_sensitivity": share_lost(cluttered(frames[n] for n in places)),
        "light_sensitivity": share_lost(*starmap(in_light, _LIGHTS)),
        "latency_ms": latency or latency_ms(model, frames[0].pixels),
        "n_parameters": count_parameters(model),
    }
    labels = {label for s in frames.samples for label in s.labels[~s.crowd].tolist()}
    scored, classes = dict(clean.by_label), detector.task.classes  # empty if nothing was detected
    return metrics, {classes[n - 1]: scored.get(n, 0.0) for n in sorted(labels)}


def count_parameters(model: nn.Module) -> int:
    return sum(tensor.numel() for tensor in model.parameters())


def cluttered(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The frames with blotches everywhere but in the boxes, the same for every model."""
    rng = np.random.default_rng(0)
    for frame in frames:
        height, width = frame.pixels.shape[:2]
        blotches = sum(smooth_noise(rng, width, height, cell) for cell in (4, 16))
        inside = box_mask(frame.boxes, frame.pixels.shape)
        if inside.any():
            blotches *= np.minimum(distance_transform_edt(~inside) / _CLUTTER_FADE, 1)
        pixels = frame.pixels + _CLUTTER * np.expand_dims(blotches, -1)
        yield frame._replace(pixels=pixels.round().clip(0, 255).astype(np.uint8))
