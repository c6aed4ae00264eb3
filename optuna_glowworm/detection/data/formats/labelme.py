"""LabelMe, and tools that write its format: one JSON file an image."""

import math
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data import shapes
from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.formats.common import file_by_file, placed
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.text import holds, read_json, to_number, to_size
from optuna_glowworm.detection.errors import DetectionError

# A mask's two points are its box, and a rotated box is given by its four corners.
_OUTLINES = ("polygon", "mask", "rotation", "oriented_rectangle")


def is_labelme(path: Path) -> bool:
    return holds(path, r'"shapes"\s*:\s*\[|"image(Path|Data)"') and not holds(path, '"file_name"')


def label_files(folder: Folder) -> list[Path]:
    files = folder.with_suffix(".json")
    known = set(filter(is_labelme, files))
    # A damaged file among them must be reported, and not leave its image empty.
    return [path for path in files if path in known or (known and folder.has_image(path.stem))]


def read(folder: Folder, files: list[Path], log: Log) -> list[Record]:
    return placed(_read_files(folder, files, log), {}, folder)


@file_by_file
def _read_files(folder: Folder, path: Path, log: Log) -> list[Record]:
    content = read_json(path)
    try:
        image = folder.image_of(path, str(content.get("imagePath") or ""))
    except DetectionError as error:
        if not content.get("imageData"):
            raise
        fix = "the copy in imageData is not read, so put the image beside this file"
        raise DetectionError(f"{error}; {fix}") from None
    size = to_size(content.get("imageWidth"), content.get("imageHeight"))
    parts: dict[Box, tuple[object, ...]] = {}
    record = Record(image, path, stated_size=size)
    for number, shape in enumerate(content["shapes"], 1):
        with log.collecting(f"{path}, shape {number}"):
            if box := _box(shape, path, log):
                # The polygons of one group are the visible parts of one object.
                if shape.get("group_id") is not None and _kind(shape) == "polygon":
                    parts[box] = box.name, shape["group_id"]
                else:
                    record.boxes.append(box)
    for boxes in grouped(parts, parts.__getitem__).values():
        corners = shapes.bounding_box([value for box in boxes for value in box.corners])
        record.boxes.append(boxes[0]._replace(corners=corners))
    return [record]


def _kind(shape: dict[str, Any]) -> str:
    return str(shape.get("shape_type") or "polygon").strip().lower()


def _box(shape: dict[str, Any], path: Path, log: Log) -> Box | None:
    kind = _kind(shape)
    if kind not in ("rectangle", "circle", *_OUTLINES):
        log.note(shapes.left_out(kind), path)
        return None
    log.note(shapes.OUTLINED, path, kind != "rectangle")
    points = [to_number(value) for point in shape["points"] for value in point]
    if kind == "circle":  # its centre, and a point on it
        width = 2 * math.dist(points[:2], points[2:])
        corners = shapes.from_centre(points[0], points[1], width, width)
    else:
        corners = shapes.bounding_box(points)
    if shape["label"] is None or not (name := str(shape["label"]).strip()):
        raise ValueError("its label is empty; give it a class")
    log.note(shapes.GUESSED, path, shape.get("score") is not None)
    flags = shape.get("flags")
    crowd = name == "__ignore__" or (isinstance(flags, dict) and shapes.is_crowd(flags))
    # Only a rectangle of two points can leave its turn to a field.
    is_open = kind == "rectangle" and len(points) == 4
    return Box(name, corners, crowd, shapes.degrees_in(shape, path, log) if is_open else 0.0)
