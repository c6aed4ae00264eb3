"""Training views cut round the objects. Most of a frame is background that teaches little."""

import numpy as np
from PIL import Image

from optuna_glowworm.detection.models.task import Task
from optuna_glowworm.detection.training.augment import View, varied, visible, without_crowds
from optuna_glowworm.detection.training.frames import Frame

_ANYWHERE = 0.3  # share of the crops that are placed without regard to the objects
_LEAST_SIDE = 192  # pixels; smaller crops train faster, but hide the scene and end less accurate


def crop_side(task: Task) -> int:
    """Room for a large box and its surroundings."""
    return min(max(32 * round(2 * task.large_box / 32), _LEAST_SIDE), task.image_size)


def cropped(
    frame: Frame,
    rng: np.random.Generator,
    *,
    side: int,
    image_size: int,
    zoom: float,
    light: float,
    flip: float,
    shrink: float = 1.0,
) -> View:
    """A square of ``side`` pixels from the frame as it is at about ``image_size``.

    With ``shrink``, both are so many times as large, and the view costs that much less.
    """
    if shrink < 1:
        side, image_size = 32 * max(round(shrink * side / 32), 1), round(shrink * image_size)
    boxes, labels = frame.boxes[~frame.crowd], frame.labels[~frame.crowd]
    size = np.array(frame.pixels.shape[1::-1])
    stretch = np.exp(rng.uniform(-zoom, zoom) + rng.uniform(-zoom, zoom, 2) / 4)
    scale = image_size / size.max() * stretch
    window = np.minimum(side / scale, size)
    if len(boxes) and rng.random() > _ANYWHERE:
        # A class first, since mAP weighs a rare one as it does a common one.
        classes = sorted(set(labels.tolist()))
        of_class = boxes[labels == classes[rng.integers(len(classes))]]
        box = of_class[rng.integers(len(of_class))]
        corner = box[:2] - rng.random(2) * (window - (box[2:] - box[:2]))
    else:
        corner = rng.random(2) * size - window / 2
    corner = corner.clip(0, size - window)

    shown = np.rint(window * scale).clip(1, side).astype(int)
    # Pillow copies all that it is given, so it gets only the window.
    first, last = corner.astype(int), np.ceil(corner + window).astype(int)
    image = Image.fromarray(without_crowds(frame)[first[1] : last[1], first[0] : last[0]])
    region = (*(corner - first), *np.minimum(corner - first + window, image.size))
    pixels = np.asarray(image.resize(shown.tolist(), Image.Resampling.BILINEAR, region))
    boxes, keep = visible((boxes.reshape(-1, 2, 2) - corner) * shown / window, shown)
    return varied(View(pixels, boxes, labels[keep]), rng, light, flip)
