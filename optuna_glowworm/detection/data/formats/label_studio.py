"""Label Studio's JSON and JSON-MIN: a list of tasks, with shapes in percent of the image."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data import shapes
from optuna_glowworm.detection.data.folder import Folder, as_path, split_named
from optuna_glowworm.detection.data.formats.common import file_by_file
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.images import SUFFIXES
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.text import holds, plain_fields, read_json, to_number


def label_files(folder: Folder) -> list[Path]:
    """The full exports, or else the short ones, which say less of the same tasks."""
    lists = [path for path in folder.with_suffix(".json") if holds(path, r"\A\s*\[")]
    full = [path for path in lists if holds(path, r'"result"\s*:\s*\[')]
    return full or [path for path in lists if holds(path, '"(original_width|lead_time)"')]


@file_by_file
def read(folder: Folder, path: Path, log: Log) -> Iterator[Record]:
    tasks = read_json(path)
    if not any(isinstance(task.get("data"), dict) for task in tasks):
        tasks = map(_in_full, grouped(tasks, lambda row: row.get("id", id(row))).values())
    for number, task in enumerate(tasks, 1):
        with log.collecting(f"{path}, task {number}"):
            yield from _read_task(folder, path, task, log)


def _in_full(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A task from JSON-MIN, which has a row for each of its annotations, the newest first."""
    annotations = []
    for row in reversed(rows):
        values = (one for value in row.values() if isinstance(value, list) for one in value)
        result = [_result(value) for value in values if isinstance(value, dict)]
        if result or row.get("annotation_id") not in (None, ""):
            annotations.append({"result": result})
    return {"data": rows[0], "annotations": annotations}


def _result(value: dict[str, Any]) -> dict[str, Any]:
    """JSON-MIN omits a shape's type and id. Its keys tell the type, and its place is the id."""
    bare = "polygon" if "points" in value else "rectangle" if "height" in value else "other"
    kind = next((key for key in value if key.endswith("labels")), bare)
    place = str([value.get(key) for key in ("x", "y", "width", "height", "points")])
    return value | {"type": kind, "id": place, "value": value}


def _read_task(folder: Folder, path: Path, task: dict[str, Any], log: Log) -> list[Record]:
    done = [a for a in task.get("annotations") or [] if not a.get("was_cancelled")]
    if not done:
        log.note("tasks were skipped or not labelled, and are left out", path)
        return []
    what = "tasks were labelled more than once, and the last labels are used"
    log.note(what, path, len(done) > 1)
    fields = plain_fields(task["data"])
    names = [v for v in fields.values() if as_path(v).suffix.lower() in SUFFIXES]
    if len(names) != 1:
        raise ValueError(f"its data must name one image, not {len(names)}")
    image = folder.find_image(names[0], path)
    split = split_named(path.stem) or folder.split_of(image)
    record = Record(image, path, split=split, fields=fields)
    for result in _with_classes(done[-1]["result"]):
        if result["type"] not in ("rectanglelabels", "polygonlabels"):
            log.note(shapes.left_out(result["type"]), path)
            continue
        log.note(shapes.OUTLINED, path, result["type"] == "polygonlabels")
        what = "shapes were drawn on a turned view (image_rotation), and are taken to fit the image"
        log.note(what, path, bool(to_number(result.get("image_rotation") or 0) % 360))
        width, height = to_number(result["original_width"]), to_number(result["original_height"])
        record.stated_size = width, height
        value = result["value"]
        corners, degrees = _place(value, width / 100, height / 100)
        log.note("shapes have no class and were left out", path, not value[result["type"]])
        record.boxes += [Box(str(name), corners, degrees=degrees) for name in value[result["type"]]]
    return [record]


def _with_classes(results: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A project with separate tools and labels writes each shape twice, under one id."""
    bare = {r["id"]: r for r in results if r["type"] in ("rectangle", "polygon") and "id" in r}
    named = {r.get("id"): r for r in results if r["type"] == "labels" and r.get("id") in bare}
    for result in results:
        key = result.get("id")
        if key in named and result is bare[key]:
            kind = f"{result['type']}labels"
            value = result["value"] | {kind: named[key]["value"]["labels"]}
            yield result | {"type": kind, "value": value}
        elif result is not named.get(key):
            yield result


def _place(value: dict[str, Any], across: float, down: float) -> tuple[tuple[float, ...], float]:
    """A shape's corners in pixels, and its rotation. ``across`` and ``down`` are one percent."""
    if "points" in value:
        points = [v for x, y in value["points"] for v in (x * across, y * down)]
        return shapes.bounding_box(points), 0.0
    x, width = (to_number(value[key]) * across for key in ("x", "width"))
    y, height = (to_number(value[key]) * down for key in ("y", "height"))
    degrees = to_number(value.get("rotation") or 0)  # about the top left corner
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    centre = x + (width * cos - height * sin) / 2, y + (width * sin + height * cos) / 2
    return shapes.from_centre(*centre, width, height), degrees
