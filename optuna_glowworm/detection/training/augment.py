"""Random changes to training frames."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from optuna_glowworm.detection.training.frames import Frame, box_mask

_LEAST_VISIBLE = 0.3  # a box that is cut down to less of its area loses its label
_LEVELS = np.linspace(0, 1, 256)


class View(NamedTuple):
    pixels: np.ndarray
    boxes: np.ndarray
    labels: np.ndarray


def augmented(
    frame: Frame, rng: np.random.Generator, *, zoom: float, light: float, flip: float
) -> View:
    """A changed copy of the same size. ``zoom`` and ``light`` bound the logs of random factors."""
    view = View(without_crowds(frame), frame.boxes[~frame.crowd], frame.labels[~frame.crowd])
    view = _zoomed(view, np.exp(rng.uniform(-zoom, zoom)), rng.random(2))
    return varied(view, rng, light, flip)


def varied(view: View, rng: np.random.Generator, light: float, flip: float) -> View:
    """The view in other light, and with the chance ``flip`` as its mirror image."""
    pixels, boxes, labels = view
    if rng.random() < flip:
        pixels = pixels[:, ::-1]
        boxes[:, [0, 2]] = pixels.shape[1] - boxes[:, [2, 0]]
    gain, gamma = np.exp(rng.uniform(-light, light, 2))
    return View(relit(pixels, gain, gamma), boxes, labels)


def turned(view: View, rng: np.random.Generator, chance: float) -> View:
    """With this chance, by a random number of quarter turns."""
    pixels, boxes, labels = view
    for _ in range(rng.integers(4) if chance and rng.random() < chance else 0):
        pixels, width = np.rot90(pixels), pixels.shape[1]
        boxes = boxes[:, [1, 2, 3, 0]] * [1, -1, 1, -1] + [0, width, 0, width]
    return View(np.ascontiguousarray(pixels), boxes, labels)


def relit(pixels: np.ndarray, gain: float, gamma: float) -> np.ndarray:
    table = np.minimum(255 * gain * _LEVELS**gamma, 255)
    return table.round().astype(np.uint8).take(pixels)


def _zoomed(view: View, scale: float, place: np.ndarray) -> View:
    """Magnify and crop, or shrink and pad. ``place`` says where, as shares of the slack."""
    size = np.array(view.pixels.shape[1::-1])
    new_size = np.maximum(np.rint(size * scale), 1).astype(int)
    offset = np.rint(place * (size - new_size)).astype(int)
    canvas = Image.new("RGB", size.tolist(), (int(view.pixels[::8, ::8].mean()),) * 3)
    resized = Image.fromarray(view.pixels).resize(new_size.tolist(), Image.Resampling.BILINEAR)
    canvas.paste(resized, offset.tolist())

    boxes, keep = visible(view.boxes.reshape(-1, 2, 2) * new_size / size + offset, size)
    return View(np.asarray(canvas), boxes, view.labels[keep])


def visible(moved: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The boxes, given as pairs of corners, that still show within ``size``, and which they are."""
    cut = moved.clip(0, size)
    sides = cut[:, 1] - cut[:, 0]
    enough = sides.prod(1) >= _LEAST_VISIBLE * (moved[:, 1] - moved[:, 0]).prod(1)
    keep = enough & (sides.min(1) > 0.1)
    return cut[keep].reshape(-1, 4), keep


def without_crowds(frame: Frame) -> np.ndarray:
    """torchvision cannot ignore a region, and would learn a crowd as background. So blank it."""
    if not frame.crowd.any():
        return frame.pixels
    shape = frame.pixels.shape
    hide = box_mask(frame.boxes[frame.crowd], shape) & ~box_mask(frame.boxes[~frame.crowd], shape)
    return np.where(hide[..., None], np.uint8(128), frame.pixels)
