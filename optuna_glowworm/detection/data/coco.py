"""COCO: JSON files that each list images, categories and annotations."""

import json
import re
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data.folder import Folder, split_named
from optuna_glowworm.detection.data.records import Box, Log, Record, bounding_box
from optuna_glowworm.detection.data.text import read_text, to_number
from optuna_glowworm.detection.errors import DetectionError

_OTHER_TASKS = ("captions_", "person_keypoints_", "panoptic_", "stuff_", "image_info_", "labels_")


def label_files(folder: Folder) -> list[Path]:
    files = folder.with_suffix(".json")
    if any(path.name.startswith("instances_") for path in files):
        files = [path for path in files if not path.name.startswith(_OTHER_TASKS)]
    return [path for path in files if _looks_like_coco(path)]


def read(folder: Folder, files: list[Path], log: Log) -> list[Record]:
    records = []
    for path in files:
        with log.collecting(path):
            records += _read_file(folder, path, log)
    return records


def _looks_like_coco(path: Path) -> bool:
    """Judged without parsing, so that a damaged file is reported and not passed over."""
    if re.search(r"coco|^instances_|^annotations\.|^result\.", path.name.lower()):
        return True
    try:
        text = read_text(path)
    except DetectionError:
        return split_named(path.stem) is not None
    return '"images"' in text and ('"annotations"' in text or '"file_name"' in text)


def _read_file(folder: Folder, path: Path, log: Log) -> list[Record]:
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"is not valid JSON ({error})") from error
    if not isinstance(content, dict) or not isinstance(content.get("images"), list):
        raise ValueError("is not COCO, which has a list of 'images'; export as COCO, VOC or YOLO")

    names = {_id(c["id"]): _name(c) for c in content.get("categories") or []}
    split = split_named(path.stem) or folder.split_of(path)
    records: dict[str, Record | None] = {}
    for number, image in enumerate(content["images"], 1):
        with log.collecting(f"{path}, image {number}"):
            image_id = _id(image["id"])
            if image_id in records:
                raise ValueError(f"the id {image_id} is used twice")
            records[image_id] = None  # stays if the image is missing, to report that only once
            records[image_id] = _record(folder, path, image, split)

    for number, annotation in enumerate(content.get("annotations") or [], 1):
        with log.collecting(f"{path}, annotation {number}"):
            image_id, category_id = _id(annotation["image_id"]), _id(annotation["category_id"])
            if image_id not in records:
                raise ValueError(f"no image has the id {image_id}")
            if category_id not in names:
                raise ValueError(f"no category has the id {category_id}")
            crowd = bool(to_number(annotation.get("iscrowd") or 0))
            if record := records[image_id]:
                record.boxes.append(Box(names[category_id], _corners(annotation), crowd))
    return [record for record in records.values() if record]


def _record(folder: Folder, path: Path, image: dict[str, Any], split: str | None) -> Record:
    file = folder.find_image(str(image["file_name"]), path)
    extra = image.get("extra")  # Roboflow's place for the user's own fields
    fields = {**(extra if isinstance(extra, dict) else {}), **image}
    return Record(
        file,
        path,
        split=split or folder.split_of(file),
        stated_size=(to_number(image.get("width") or 0), to_number(image.get("height") or 0)),
        fields={k: str(v) for k, v in fields.items() if isinstance(v, str | int | float)},
    )


def _id(value: Any) -> str:
    """Ids are only compared, and 7, 7.0 and "7" are the same one."""
    return str(value).strip().removesuffix(".0")


def _name(category: dict[str, Any]) -> str:
    return _id(category["id"]) if category.get("name") in (None, "") else str(category["name"])


def _corners(annotation: dict[str, Any]) -> tuple[float, ...]:
    bbox, outline = annotation.get("bbox"), annotation.get("segmentation")
    if not bbox and outline and isinstance(outline, list):
        return bounding_box([to_number(value) for polygon in outline for value in polygon])
    if not isinstance(bbox, list) or len(bbox) != 4:
        raise ValueError(f"bbox must be [x, y, width, height], not {bbox!r}")
    x, y, width, height = map(to_number, bbox)
    return x, y, x + width, y + height
