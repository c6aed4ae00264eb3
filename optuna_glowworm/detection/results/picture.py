"""Detections drawn on images, and detections.png: a sheet of every peak's."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from PIL import Image, ImageDraw

from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.data.images import fit, fitted_size
from optuna_glowworm.detection.results.fonts import legible
from optuna_glowworm.detection.results.overlay import FOUND, TRUTH, Objects, marks
from optuna_glowworm.detection.results.peaks import PICTURE_FILE, Results
from optuna_glowworm.detection.results.table import cheapest_first
from optuna_glowworm.detection.stored import replacing

_COLUMNS = 4
_TILE = 256
_LABEL_SIZE = 11
_GAP, _CAPTION = 4, 20


def write_picture(
    results: Results, samples: Sequence[Sample], found: Mapping[int, Sequence[Objects]]
) -> None:
    """One row for each peak. ``found`` holds what each trial detects in ``samples``."""
    samples = samples[:_COLUMNS]
    row_height = _CAPTION + max(fitted_size(s.width, s.height, _TILE)[1] for s in samples)
    size = (max(len(samples), 2) * (_TILE + _GAP) - _GAP, len(results.peaks) * row_height)
    sheet = Image.new("RGB", size, "white")
    for row, peak in enumerate(cheapest_first(results)):
        caption = (
            f"trial {peak.trial}: {peak.metrics['latency_ms']:.1f} ms, "
            f"test mAP {peak.metrics['mAP']:.3f}  (blue: labelled, orange: detected)"
        )
        caption, font = legible(caption, 13)
        ImageDraw.Draw(sheet).text((2, row * row_height + 3), caption, "black", font)
        for column, sample in enumerate(samples):
            image, truth = sample.open(), sample.boxes[~sample.crowd]
            tile = drawn(image, found[peak.trial][column], _TILE, truth)
            sheet.paste(tile, (column * (_TILE + _GAP), row * row_height + _CAPTION))
    with replacing(results.folder / PICTURE_FILE) as scratch:
        sheet.save(scratch, "PNG")


def drawn(
    image: Image.Image, objects: Objects, longer_side: int, truth: Iterable[np.ndarray] = ()
) -> Image.Image:
    """A resized copy of ``image``, with the detected ``objects`` and any labelled boxes."""
    tile = Image.fromarray(fit(image, longer_side))
    scale = tile.width / image.width
    draw = ImageDraw.Draw(tile, "RGBA")

    def width_of(text: str) -> float:
        text, font = legible(text, _LABEL_SIZE)
        return font.getlength(text) + 4

    for box in truth:
        draw.rectangle((box * scale).tolist(), outline=TRUTH)
    laid_out = marks(objects, scale, tile.size, width_of)
    for mark in laid_out:
        draw.rectangle(mark.box, outline=FOUND, width=1 if longer_side <= _TILE else 2)
    for _, text, place in laid_out:
        if place:
            left, top, right, bottom = place
            draw.rectangle((left, top, right - 1, bottom - 1), "#000000bb")
            text, font = legible(text, _LABEL_SIZE)
            draw.text((left + 2, top), text, FOUND, font)
    return tile
