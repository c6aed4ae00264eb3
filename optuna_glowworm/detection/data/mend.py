"""Records -> samples: labels are checked against their images, and mended where that is safe."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

import numpy as np
from tqdm import tqdm

from optuna_glowworm.detection.data.damage import UNREADABLE
from optuna_glowworm.detection.data.dataset import MOST_DETECTIONS, SPLITS, DetectionData, Sample
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.images import ImageFacts, inspect_image, turn_upright
from optuna_glowworm.detection.data.records import Log, Record
from optuna_glowworm.detection.data.shapes import turned
from optuna_glowworm.detection.data.text import SAVE_AS_UTF8, UNKNOWN

_DECIMALS = 2  # of a pixel: enough to undo the rounding in YOLO's shares
_ROUNDING = 0.05  # pixels by which a box may stick out without a note
_LARGEST_SHARE = 1.5  # a box may stick out of the frame
_ENOUGH_BOXES = 5  # fewer may look odd by chance


def to_data(records: list[Record], log: Log) -> DetectionData:
    """The samples, the classes that have boxes, and the notes."""
    facts = inspect_images(records, log)
    _settle_units(records, facts, log)
    _settle_crowds(records, log)
    return fit_to_images(records, facts, log)


def inspect_images(records: list[Record], log: Log) -> dict[Path, ImageFacts]:
    facts, images = {}, sorted({record.image for record in records})
    for image in tqdm(images, "Checking images", delay=3, leave=False, disable=None):
        try:
            facts[image] = inspect_image(image)
        except UNREADABLE as error:
            log.problems.append(f"{image}: is not a readable image ({error})")
    return facts


def fit_to_images(
    records: list[Record], facts: dict[Path, ImageFacts], log: Log, keep_duplicates: bool = False
) -> DetectionData:
    named = []
    for record in sorted(_once_each(records, log), key=lambda r: (r.image.stem, r.image)):
        if record.image in facts:
            with log.collecting(record.source):
                named.append(_sample(record, facts[record.image], log, keep_duplicates))
    return DetectionData(*_numbered(named), log.notes())


def _numbered(named: list[Sample]) -> tuple[tuple[Sample, ...], tuple[str, ...]]:
    """Labels in place of class names. Classes and boxes are sorted, so that formats load alike."""
    classes = sorted({name for s in named for name in s.labels[~s.crowd].tolist()})
    numbers = {name: number for number, name in enumerate(classes, 1)}
    samples = []
    for s in named:
        labels = np.array([numbers.get(name, 0) for name in s.labels], dtype=np.int64)
        order = np.lexsort((labels, *s.boxes.T))
        order = order[labels[order] > 0]  # a class may have crowd regions and nothing else
        samples.append(replace(s, boxes=s.boxes[order], labels=labels[order], crowd=s.crowd[order]))
    return tuple(samples), tuple(classes)


def _settle_units(records: list[Record], facts: dict[Path, ImageFacts], log: Log) -> None:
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


def _settle_crowds(records: list[Record], log: Log) -> None:
    """CVAT and others mark every mask as a crowd, since COCO keeps masks for crowds alone."""
    learnt = {box.name for record in records for box in record.boxes if not box.crowd}
    for record in records:
        if not learnt:
            what = "regions are read as objects, since iscrowd marks every one as a crowd"
            log.note(what, record.image, len(record.boxes))
            record.boxes = [box._replace(crowd=False) for box in record.boxes]
            continue
        for name in (box.name for box in record.boxes if box.name not in learnt):
            what = f"regions of {name!r} were left out, since iscrowd marks every one as a crowd"
            log.note(what, record.image)


def _once_each(records: list[Record], log: Log) -> Iterable[Record]:
    """An image that is listed twice goes to the earliest split, so that none leaks into scoring."""
    kept: dict[Path, Record] = {}
    for record in sorted(records, key=lambda r: (*SPLITS, None).index(r.split)):
        first = kept.setdefault(record.image, record)
        if first is record:
            continue
        if sorted(first.boxes) == sorted(record.boxes):
            log.note("images were listed twice and are used once", record.image)
        else:
            log.problems.append(
                f"{record.image}: is labelled twice, and differently, in {first.source} and "
                f"{record.source}; remove one, or name the label file to use"
            )
    return kept.values()


def _sample(record: Record, facts: ImageFacts, log: Log, keep_duplicates: bool) -> Sample:
    """The record's sample, with class names in place of labels for now."""
    for box in record.boxes:
        if UNKNOWN in box.name:
            raise ValueError(f"the name of the class {box.name!r} {SAVE_AS_UTF8}")
    boxes = _in_upright_pixels(record, facts, log).round(_DECIMALS)
    clipped = boxes.clip(0, np.tile(facts.size, 2))
    has_area = (boxes[:, 2:] > boxes[:, :2]).all(1)
    inside_out = (boxes[:, 2:] < boxes[:, :2]).any(1)
    keep = (clipped[:, 2:] > clipped[:, :2]).all(1)
    moved = (np.abs(clipped - boxes) > _ROUNDING).any(1)
    crowd = np.array([box.crowd for box in record.boxes], dtype=bool)
    names = np.array([normalize("NFC", box.name.strip()) for box in record.boxes], dtype=object)
    repeated = keep & _repeated(names, boxes, crowd) & (not keep_duplicates)
    keep &= ~repeated
    for what, which in {
        "duplicate boxes are used once": repeated,
        "zero-area boxes were dropped": ~has_area & ~inside_out,
        "inside-out boxes were dropped": inside_out,
        "boxes outside their image were dropped": has_area & ~keep & ~repeated,
        "boxes were clipped to their image": keep & moved,
        "crowd regions (iscrowd or ignore) are neither learnt nor scored": keep & crowd,
    }.items():
        log.note(what, record.image, int(which.sum()))
    log.note("images without a label file count as empty", record.image, not record.has_labels)
    what = "images are slightly damaged, and are used as far as they can be read"
    log.note(what, record.image, facts.damaged)
    what = "images use a narrow band of 16-bit colour, which is stretched"
    log.note(what, record.image, facts.narrow_colour)
    what = "images are nearly one flat grey in 8 bits; clip their outlying values and save as PNG"
    log.note(what, record.image, facts.flattened)
    what = f"images have more than the {MOST_DETECTIONS:,} objects that can be found; tile them"
    log.note(what, record.image, int((keep & ~crowd).sum() > MOST_DETECTIONS))
    kept = clipped[keep], names[keep], crowd[keep]
    sample = Sample(record.image, *facts.size, *kept, facts.digest, record.split, record.fields)
    return replace(sample, thumbnail=facts.thumbnail, stretched=facts.narrow_colour)


def _repeated(names: np.ndarray, boxes: np.ndarray, crowd: np.ndarray) -> np.ndarray:
    firsts: dict[tuple[object, ...], int] = {}
    rows = zip(names, *boxes.T.tolist(), crowd.tolist(), strict=True)
    return np.array([firsts.setdefault(row, n) != n for n, row in enumerate(rows)], dtype=bool)


def _in_upright_pixels(record: Record, facts: ImageFacts, log: Log) -> np.ndarray:
    boxes = np.array([box.corners for box in record.boxes], dtype=float).reshape(-1, 4)
    if not len(boxes):
        return boxes
    size, stated = facts.size, record.stated_size if min(record.stated_size) > 0 else None
    # Only a stated size that a quarter turn changes tells which way up the image was labelled.
    if facts.orientation > 1 and (not stated or facts.orientation < 5 or size[0] == size[1]):
        what = "images have an EXIF rotation, and their boxes are taken to fit the upright image"
        log.note(what, record.image)
    if record.relative:
        stated = stated if stated == size[::-1] and facts.orientation >= 5 else size
        boxes *= np.tile(stated or size, 2)
    for number, box in enumerate(record.boxes):
        if box.degrees % 180:
            log.note("rotated boxes became the upright boxes round them", record.image)
            boxes[number] = turned(boxes[number], box.degrees)
    if stated is None or stated == size:
        return boxes
    if facts.orientation >= 5 and stated == size[::-1]:
        log.note("images were labelled before their EXIF rotation; boxes were turned", record.image)
        return turn_upright(boxes, facts.orientation, size)
    scale = np.divide(size, stated)
    if np.isclose(scale[0], scale[1], rtol=0.02):
        log.note("images differ from their stated size; boxes were scaled", record.image)
        return boxes * np.tile(scale, 2)
    raise ValueError(
        f"says that {record.image.name} is {stated[0]:g}x{stated[1]:g}, but it is "
        f"{size[0]}x{size[1]}; correct the size, or restore the image that was labelled"
    )
