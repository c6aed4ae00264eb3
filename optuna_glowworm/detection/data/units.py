"""Boxes whose numbers are not in the units that their format prescribes."""

from pathlib import Path

import numpy as np

from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.images import ImageFacts
from optuna_glowworm.detection.data.records import Log, Record

_LARGEST_SHARE = 1.5  # a box may stick out of the frame
_ENOUGH_BOXES = 5  # fewer may look odd by chance


def settle_units(records: list[Record], facts: dict[Path, ImageFacts], log: Log) -> None:
    """Mark label files that hold shares of the image, and speak of other suspicious ones."""
    in_pixels = (r for r in records if r.boxes and not r.relative and r.image in facts)
    for source, members in grouped(in_pixels, lambda record: record.source).items():
        corners = np.array([box.corners for record in members for box in record.boxes], float)
        in_first_pixel = (np.abs(corners) <= _LARGEST_SHARE).all(1) & (corners % 1).any(1)
        if np.abs(corners).max() <= _LARGEST_SHARE and in_first_pixel.any():
            what = "boxes are given in shares of their image, not in pixels, and were scaled"
            log.note(what, source, len(corners))
            for record in members:
                record.relative = True
            continue
        what = "boxes lie in their image's first pixel; shares and pixels must not be mixed"
        log.note(what, source, int(in_first_pixel.sum()))
        if len(members) > 1 and len(corners) >= _ENOUGH_BOXES:
            sizes = [r.stated_size if all(r.stated_size) else facts[r.image].size for r in members]
            doubt = _doubt(corners, np.repeat(sizes, [len(r.boxes) for r in members], axis=0))
            log.note(doubt, source, bool(doubt))


def _doubt(corners: np.ndarray, sizes: np.ndarray) -> str:
    if corners.max() <= 100 and sizes.min() >= 300:
        return "label files have no coordinate over 100; they are read as pixels, not as percent"
    starts, extents = corners[:, :2], corners[:, 2:] - corners[:, :2]
    fit_as_corners = (starts < extents).all() and (extents <= sizes).all()
    if fit_as_corners and (corners[:, 2:] > sizes + 1).any(1).mean() > 0.25:
        return "label files seem to give right and bottom where width and height belong"
    return ""
