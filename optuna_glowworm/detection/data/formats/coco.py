"""COCO: JSON files that each list images, categories and annotations."""

import re
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data import shapes, text
from optuna_glowworm.detection.data.folder import Folder, split_named
from optuna_glowworm.detection.data.formats import labelme
from optuna_glowworm.detection.data.formats.common import file_by_file
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.errors import DetectionError

_FORMAT_KEYS = ("bbox_format", "box_format", "bbox_type")
_OTHER_TASKS = ("captions_", "person_keypoints_", "panoptic_", "stuff_", "image_info_", "labels_")


def label_files(folder: Folder) -> list[Path]:
    files = folder.with_suffix(".json")
    if any(path.name.startswith("instances_") for path in files):
        files = [path for path in files if not path.name.startswith(_OTHER_TASKS)]
    return [path for path in files if _looks_like_coco(path)]


def _looks_like_coco(path: Path) -> bool:
    """Judged without parsing, so that a damaged file is reported and not passed over."""
    if text.holds(path, r"\A\s*\[\s*\{"):  # a model's results, or another tool's export
        return False
    if re.search(r"coco|^instances_|^annotations\.|^result\.", path.name.lower()):
        return not labelme.is_labelme(path)
    try:
        content = text.read_text(path)
    except DetectionError:
        return split_named(path.stem) is not None
    return '"images"' in content and ('"annotations"' in content or '"file_name"' in content)


@file_by_file
def read(folder: Folder, path: Path, log: Log) -> list[Record]:
    content = text.read_json(path)
    if not isinstance(content, dict) or not isinstance(content.get("images"), list):
        raise ValueError("is not COCO, which has a list of 'images'; export as COCO, VOC or YOLO")

    names = category_names(content.get("categories") or [], path, log)
    overall = _nested(content.get("info")) | content
    stated = {key: overall[key] for key in ("bbox_mode", *_FORMAT_KEYS) if key in overall}
    split = split_named(path.stem) or folder.split_of(path)
    records: dict[str, Record | None] = {}
    for number, image in enumerate(content["images"], 1):
        with log.collecting(f"{path}, image {number}"):
            image_id = to_id(image["id"])
            if image_id in records:
                raise ValueError(f"the id {image_id} is used twice")
            records[image_id] = None  # stays if the image is missing, to report that only once
            records[image_id] = _record(folder, path, image, split)

    for number, annotation in enumerate(content.get("annotations") or [], 1):
        with log.collecting(f"{path}, annotation {number}"):
            image_id, category_id = to_id(annotation["image_id"]), to_id(annotation["category_id"])
            if image_id not in records:
                raise ValueError(f"no image has the id {image_id}")
            if category_id not in names:
                raise ValueError(f"no category has the id {category_id}")
            box = to_box(stated | annotation, names[category_id], path, log)
            if record := records[image_id]:
                record.boxes.append(box)
    return [record for record in records.values() if record]


def _record(folder: Folder, path: Path, image: dict[str, Any], split: str | None) -> Record:
    subset = path.stem.removeprefix("instances_").removeprefix("person_keypoints_")
    key = "coco_url" if "coco_url" in image and "file_name" not in image else "file_name"  # LVIS
    file = folder.find_image(str(image[key]), path, subset)
    extra = image.get("extra")  # Roboflow's place for the user's own fields
    fields = text.plain_fields((extra if isinstance(extra, dict) else {}) | image)
    size = text.to_size(image.get("width"), image.get("height"))
    return Record(file, path, split=split or folder.split_of(file), stated_size=size, fields=fields)


def to_id(value: Any) -> str:
    """Ids are only compared, and 7, 7.0 and "7" are the same one."""
    return str(value).strip().removesuffix(".0")


def category_names(categories: list[dict[str, Any]], path: Path, log: Log) -> dict[str, str]:
    names: dict[str, str] = {}
    for category in categories:
        key, is_nameless = to_id(category["id"]), category.get("name") in (None, "")
        log.note("categories have no name, so their numbers serve", path, is_nameless)
        name = key if is_nameless else str(category["name"])
        if names.get(key, name) != name:
            log.problems.append(
                f"{path}: the categories {names[key]!r} and {name!r} both have the id {key}; give "
                "each its own, in the annotations too"
            )
        names[key] = name
    return names


def _nested(value: Any) -> dict[str, Any]:
    """Further fields, which tools write as an object or as a list of names and values."""
    if isinstance(value, list):
        return {
            str(v["name"]).strip(): v.get("value")
            for v in value
            if isinstance(v, dict) and "name" in v
        }
    return value if isinstance(value, dict) else {}


def to_box(annotation: dict[str, Any], name: str, path: Path, log: Log) -> Box:
    crowd = bool(text.to_number(annotation.get("iscrowd") or 0)) or shapes.is_crowd(annotation)
    bbox, outline = annotation.get("bbox"), annotation.get("segmentation")
    # CVAT keeps the rotation among the attributes.
    fields = _nested(annotation.get("extra")) | _nested(annotation.get("attributes")) | annotation
    points = annotation.get("keypoints")
    log.note(shapes.GUESSED, path, "score" in annotation)
    if outline and outline != [[]] and bbox in (None, [], [0, 0, 0, 0]):
        log.note(shapes.OUTLINED, path)
        return Box(name, outline_box(outline), crowd)
    if points and not bbox:
        log.note("sets of keypoints became the boxes round them", path)
        seen = [v for n in range(0, len(points) - 2, 3) if points[n + 2] for v in points[n : n + 2]]
        return Box(name, shapes.bounding_box(seen or [0, 0]), crowd)

    log.note(shapes.KEYPOINTS, path, bool(points))
    corners = to_corners(bbox, _mode(annotation, path, log))
    degrees = shapes.degrees_in(fields, path, log)
    if not degrees and _strays_from(outline, corners):
        log.note("boxes do not fit their polygons; a bbox is left, top, width, height", path)
    return Box(name, corners, crowd, degrees)


def _mode(annotation: dict[str, Any], path: Path, log: Log) -> str:
    """What the four numbers of a bbox are, as Detectron2's ``bbox_mode`` names it."""
    for key in filter(annotation.get, _FORMAT_KEYS):
        stated = str(annotation[key]).lower()
        if stated in ("xyxy", "ltrb", "x1y1x2y2", "pascal_voc"):
            return "XYXY_ABS"
        if stated not in ("xywh", "ltwh", "coco"):
            what = f"boxes are read as left, top, width, height, though their {key} is {stated!r}"
            log.note(what, path)
    return str(annotation.get("bbox_mode", 1)).removeprefix("BoxMode.")


def to_corners(bbox: Any, mode: str = "1") -> tuple[float, ...]:
    if not isinstance(bbox, list) or len(bbox) != 4:
        rotated = "; export rotated boxes as polygons" * (isinstance(bbox, list) and len(bbox) == 5)
        raise ValueError(f"bbox must be [x, y, width, height], not {bbox!r}{rotated}")
    x, y, width, height = map(text.to_number, bbox)
    if mode in ("0", "XYXY_ABS"):
        return x, y, width, height
    if mode not in ("1", "XYWH_ABS"):
        raise ValueError(f"bbox_mode is {mode}; it must be XYWH_ABS or XYXY_ABS")
    return x, y, x + width, y + height


def outline_box(outline: Any) -> tuple[float, ...]:
    if isinstance(outline, dict):
        return shapes.mask_box(outline["counts"], *map(int, outline["size"][:2]))
    polygons = outline if isinstance(outline[0], list) else [outline]
    return shapes.bounding_box([value for polygon in polygons for value in polygon])


def _strays_from(outline: Any, corners: tuple[float, ...]) -> bool:
    """As a box does that was written by its centre or its corners, or before a rotation."""
    try:
        return isinstance(outline, list) and shapes.differ(outline_box(outline), corners)
    except (ValueError, TypeError, IndexError):
        return False  # the polygon is not needed, so it may be empty or broken
