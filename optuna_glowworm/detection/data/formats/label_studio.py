"""Label Studio's own JSON: a list of tasks, with shapes in percent of the image."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data import shapes
from optuna_glowworm.detection.data.folder import Folder, as_path, split_named
from optuna_glowworm.detection.data.formats.common import read_each
from optuna_glowworm.detection.data.images import SUFFIXES
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.text import plain_fields, read_json, start_of, to_number


def is_tasks(path: Path) -> bool:
    start = start_of(path)
    return bool(re.match(r"\s*\[", start) and re.search(r'"result"\s*:\s*\[', start))


def label_files(folder: Folder) -> list[Path]:
    return list(filter(is_tasks, folder.with_suffix(".json")))


def _read_file(folder: Folder, path: Path, log: Log) -> Iterator[Record]:
    for number, task in enumerate(read_json(path), 1):
        with log.collecting(f"{path}, task {number}"):
            yield from _read_task(folder, path, task, log)


read = partial(read_each, _read_file)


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
