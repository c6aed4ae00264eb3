"""CVAT's own XML: shapes listed by image, or by track for a video."""

import math
import re
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from optuna_glowworm.detection.data import shapes
from optuna_glowworm.detection.data.folder import CVAT_FRAME, Folder, split_named
from optuna_glowworm.detection.data.formats.common import file_by_file
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.text import read_xml, start_of, to_number, to_size


def is_cvat(path: Path) -> bool:
    return re.search(r"<annotations[\s>]", start_of(path)) is not None


def label_files(folder: Folder) -> list[Path]:
    return list(filter(is_cvat, folder.with_suffix(".xml")))


@file_by_file
def read(folder: Folder, path: Path, log: Log) -> list[Record]:
    root = read_xml(path)
    if root is None or root.tag != "annotations":
        raise ValueError("is not CVAT's XML; for Pascal VOC, name the data set's folder")
    return _images(folder, path, root, log) + _frames(folder, path, root, log)


def _images(folder: Folder, path: Path, root: Element, log: Log) -> list[Record]:
    records = []
    for number, image in enumerate(root.iterfind("image"), 1):
        with log.collecting(f"{path}, image {number}"):
            record = _record(folder, path, image.attrib["name"], image.get("subset", ""))
            record.stated_size = to_size(image.get("width"), image.get("height"))
            for shape in image:
                record.boxes += _boxes(shape, shape.attrib["label"], path, log)
            records.append(record)
    return records


def _frames(folder: Folder, path: Path, root: Element, log: Log) -> list[Record]:
    """CVAT writes a track's shape for every frame, those between its key frames too."""
    frames: dict[tuple[str, int], list[Box]] = {}
    stated = re.search(r"step=(\d+)", root.findtext(".//frame_filter", ""))
    step = max(int(stated[1]), 1) if stated else 1
    for track in root.iterfind("track"):
        with log.collecting(f"{path}, track {track.get('id')}"):
            what = "frames within a track have no shape of it; CVAT's export fills them in"
            log.note(what, path, _n_skipped(track, step))
            for shape in track:
                if shape.tag != "attribute" and shape.get("outside") != "1":
                    place = track.get("subset", ""), int(shape.attrib["frame"])
                    boxes = _boxes(shape, track.attrib["label"], path, log)
                    frames.setdefault(place, []).extend(boxes)
    records, size = [], _frame_size(root)
    for (subset, number), boxes in frames.items():
        with log.collecting(path):
            records.append(_record(folder, path, f"frame_{number:06}.PNG", subset))
            records[-1].boxes, records[-1].stated_size = boxes, size
    taken = {record.image for record in records}
    homes = grouped(records, lambda record: record.image.parent)
    numbered = {image: n for n, images in folder.numbered_frames.items() for image in images}
    shown = _frames_shown(root, step, [number for _, number in frames])
    for image in folder.images if homes else ():
        named = CVAT_FRAME.fullmatch(image.stem)
        frame = int(named[1]) if named else numbered.get(image)
        if image.parent in homes and image not in taken and frame is not None:
            split, stray = homes[image.parent][0].split, bool(shown) and frame not in shown
            records.append(Record(image, path, split=split, stray=stray))
    return records


def _frames_shown(root: Element, step: int, with_shapes: list[int]) -> range:
    """The part of the video that the task or job covers, or an empty range if that is in doubt."""
    first, last = (root.findtext(f"meta/*/{end}_frame", "").strip() for end in ("start", "stop"))
    if not (first.isdecimal() and last.isdecimal()):
        return range(0)
    shown = range(int(first), int(last) + 1, step)
    return shown if all(number in shown for number in with_shapes) else range(0)


def _n_skipped(track: Element, step: int) -> int:
    """A file that another tool wrote may hold only the key frames."""
    shown = {int(s.attrib["frame"]): s.get("outside") != "1" for s in track if "frame" in s.attrib}
    return sum(max((b - a) // step - 1, 0) for a, b in pairwise(sorted(shown)) if shown[a])


def _frame_size(root: Element) -> tuple[float, float]:
    """That of the video, if all tasks agree. Frames that were cut from it later may be smaller."""
    stated = root.iterfind("meta//original_size")
    sizes = {to_size(size.findtext("width"), size.findtext("height")) for size in stated}
    return sizes.pop() if len(sizes) == 1 else (0, 0)


def _record(folder: Folder, path: Path, name: str, subset: str) -> Record:
    image = folder.find_image(name, path, subset)
    split = split_named(subset) or split_named(path.stem) or folder.split_of(image)
    return Record(image, path, split=split)


def _boxes(shape: Element, name: str, path: Path, log: Log) -> list[Box]:
    def numbers(*keys: str) -> tuple[float, ...]:
        return tuple(to_number(shape.attrib[key]) for key in keys)

    degrees = to_number(shape.get("rotation", 0))
    if shape.tag == "box":
        return [Box(name, numbers("xtl", "ytl", "xbr", "ybr"), degrees=degrees)]
    if shape.tag == "polygon":
        corners = shapes.bounding_box(re.split("[,;]", shape.attrib["points"]))
    elif shape.tag == "mask":
        left, top, width, height = numbers("left", "top", "width", "height")
        corners = left, top, left + width, top + height
    elif shape.tag == "ellipse":
        x, y, rx, ry = numbers("cx", "cy", "rx", "ry")
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        size = 2 * math.hypot(rx * cos, ry * sin), 2 * math.hypot(rx * sin, ry * cos)
        corners = shapes.from_centre(x, y, *size)
    else:
        log.note(shapes.left_out(shape.tag), path)
        return []
    log.note(shapes.OUTLINED, path)
    return [Box(name, corners)]
