"""The data and splits that earlier releases made of the same files, faults included.

A run stores only their digests, and its trials can be compared only on the same boxes and splits.
So nothing here reports a problem: a reading is right if its digests are the stored ones.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from optuna_glowworm.detection.data import mend
from optuna_glowworm.detection.data.dataset import DetectionData
from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.formats import coco, voc, yolo_config, yolo_rows
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.images import RARE_SUFFIXES
from optuna_glowworm.detection.data.read import find_records, with_images_above
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.text import is_unicode, read_json, read_xml, to_number

_YAML = (".yaml", ".yml")


def earlier_readings(
    today: DetectionData | None, path: Path | None
) -> Iterator[tuple[str, DetectionData]]:
    """Each release, with the data as it may have read them."""
    if today:
        yield "0.1", today  # most data reads as it did, and only its splits differ
    if path is None:
        return
    with suppress(ValueError):
        records, log = find_records(path, Folder, with_images_above)
        if labelled := [record for record in records if not record.stray]:
            yield "0.2 to 0.4", mend.to_data(deepcopy(labelled), Log())  # with any predictions
        if any(record.stray for record in records):  # Up to 0.3, they counted as empty.
            yield "0.2 or 0.3", (data := mend.to_data(records, log))
            yield "0.1", data
    with suppress(ValueError, LookupError, TypeError, AttributeError):  # a later format
        yield "0.1", _read_as_0_1(path)
    with suppress(ValueError):
        records, _ = find_records(path, Folder, _all_above)
        if any(not record.image.is_relative_to(path) for record in records):
            yield "0.2", mend.to_data(records, Log())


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
    facts = mend.inspect_images(records, log)
    facts = {image: found._replace(narrow_colour=False) for image, found in facts.items()}
    return replace(mend.fit_to_images(records, facts, log, keep_duplicates=True), notes=())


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
