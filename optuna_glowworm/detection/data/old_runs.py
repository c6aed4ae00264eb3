"""The data and splits that earlier releases made of the same files, faults included.

A run stores only their digests, and its trials can be compared only on the same boxes and splits.
So nothing here reports a problem: a reading is right if its digests are the stored ones.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from unicodedata import normalize

import numpy as np

from optuna_glowworm.detection.data import mend
from optuna_glowworm.detection.data.dataset import DetectionData, Sample
from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.formats import coco, voc, yolo_config, yolo_rows
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.images import RARE_SUFFIXES, ImageFacts
from optuna_glowworm.detection.data.read import find_records, with_images_above
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.splits import Splits, split_data, split_with
from optuna_glowworm.detection.data.text import is_unicode, read_json, read_xml, to_number

_YAML = (".yaml", ".yml")


def earlier_readings(
    today: DetectionData | None, path: Path | None, group_by: str | None, resplit: bool
) -> Iterator[tuple[str, DetectionData, Callable[[DetectionData], Splits]]]:
    """Each release, with the data as it may have read them, and its way to split them."""
    split_as_0_1 = partial(split_with, copies=[], videos=[], group_by=group_by)
    split_as_today = partial(split_data, group_by=group_by, resplit=resplit)
    if today and not resplit:
        yield "0.1", today, split_as_0_1  # most data reads as it did, and only its splits differ
    if path is None:
        return
    with suppress(ValueError):
        records, log = find_records(path, Folder, with_images_above)
        if any(record.stray for record in records):  # Up to 0.3, they counted as empty.
            data = DetectionData(*mend.to_samples(records, log), log.notes())
            yield "0.2 or 0.3", data, split_as_today
            if not resplit:
                yield "0.1", data, split_as_0_1
    if not resplit:
        with suppress(ValueError, LookupError, TypeError, AttributeError):  # a later format
            yield "0.1", _read_as_0_1(path), split_as_0_1
    with suppress(ValueError):
        records, log = find_records(path, Folder, _all_above)
        if any(not record.image.is_relative_to(path) for record in records):
            data = DetectionData(*mend.to_samples(records, log))
            yield "0.2", data, split_as_today


def _all_above(folder: Folder, root: Path) -> Folder:
    """Releases 0.1 and 0.2 took every file above a folder that lacked images, other labels too."""
    return type(folder)(root)


class _FolderOf01(Folder):
    """Without text in code pages, the rarer image formats, or CVAT's subsets."""

    def __init__(self, root: Path) -> None:
        files = [path for path in Folder(root).files if path.suffix.lower() not in RARE_SUFFIXES]
        text = (".json", ".txt", *_YAML)
        super().__init__(root, [p for p in files if p.suffix.lower() not in text or is_unicode(p)])

    def find_image(self, name: str, near: Path, subset: str = "") -> Path:
        return super().find_image(name.replace("://", ":/"), near)  # no web address, just a path

    def _in_usual_place(self, *_: object) -> list[Path]:
        return []


def _read_as_0_1(path: Path) -> DetectionData:
    """Boxes as they are written: not turned, scaled, or rid of duplicates."""
    records, log = find_records(path, _FolderOf01, _all_above)
    configs = [p for p in (path, *log.mentioned) if p.suffix.lower() in _YAML]
    pose = any("kpt_shape" in yolo_config.load_config(config) for config in configs)
    for source, members in grouped(records, lambda record: record.source).items():
        [record, *_], suffix = members, source.suffix.lower()
        if suffix == ".json":
            _reread_coco(source, members, log)
        elif suffix == ".xml" and (root := read_xml(source)) is not None:
            boxes = (voc.first_box(element, source, log) for element in root.findall("object"))
            record.boxes = [box._replace(degrees=0) for box in boxes]
        elif suffix == ".txt":
            rows = zip(record.boxes, yolo_rows.read_boxes(source, None, pose, log), strict=True)
            record.boxes = [Box(named.name, row.corners) for named, row in rows]
    named = [_sample(record, facts, log) for record, facts in mend.with_images(records, log)]
    return DetectionData(*mend.numbered(named))


def _reread_coco(path: Path, records: list[Record], log: Log) -> None:
    content = read_json(path)
    names = coco.category_names(content.get("categories") or [], path, log)
    by_image = grouped(content.get("annotations") or [], lambda a: coco.to_id(a["image_id"]))
    for record in records:
        record.boxes = []
        for one in by_image.get(coco.to_id(record.fields["id"]), []):
            bbox, outline = one.get("bbox"), one.get("segmentation")
            corners = coco.to_corners(bbox) if bbox or not outline else coco.outline_box(outline)
            crowd = bool(to_number(one.get("iscrowd") or 0))
            record.boxes.append(Box(names[coco.to_id(one["category_id"])], corners, crowd))


def _sample(record: Record, facts: ImageFacts, log: Log) -> Sample:
    boxes = mend.in_upright_pixels(record, facts, log).round(mend.DECIMALS)
    boxes = boxes.clip(0, np.tile(facts.size, 2))
    keep = (boxes[:, 2:] > boxes[:, :2]).all(1)
    names = np.array([normalize("NFC", box.name.strip()) for box in record.boxes], dtype=object)
    crowd = np.array([box.crowd for box in record.boxes], dtype=bool)
    labels = boxes[keep], names[keep], crowd[keep]
    return Sample(record.image, *facts.size, *labels, facts.digest, record.split, record.fields)
