"""Pascal VOC: one XML file an image, and perhaps lists of the splits under ImageSets."""

import math
from itertools import filterfalse
from pathlib import Path
from xml.etree import ElementTree

from optuna_glowworm.detection.data import shapes
from optuna_glowworm.detection.data.dataset import SPLITS
from optuna_glowworm.detection.data.folder import Folder, split_named
from optuna_glowworm.detection.data.formats import cvat
from optuna_glowworm.detection.data.formats.common import file_by_file, merge_lists, placed
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.text import read_lines, read_xml, start_of, to_number, to_size


def label_files(folder: Folder) -> list[Path]:
    stems = {image.stem for image in folder.images}
    files = filterfalse(cvat.is_cvat, folder.with_suffix(".xml"))
    return [path for path in files if path.stem in stems or "<annotation" in start_of(path)]


def read(folder: Folder, files: list[Path], log: Log) -> list[Record]:
    return placed(_read_files(folder, files, log), _listed_splits(folder, log), folder)


@file_by_file
def _read_files(folder: Folder, path: Path, log: Log) -> list[Record]:
    root = read_xml(path)
    if root is None:
        log.note("XML files hold nothing, so their images count as empty", path)
        root = ElementTree.Element("annotation")
    if root.tag != "annotation":
        raise ValueError(
            f"is not Pascal VOC, as it starts with <{root.tag}>; export as VOC or COCO"
        )

    fields = _fields(root)
    size = to_size(*(root.findtext(f"size/{side}", "").strip() for side in ("width", "height")))
    image = folder.image_of(path, fields.get("filename", ""))
    record = Record(image, path, stated_size=size, fields=fields)
    for number, element in enumerate(_objects(root), 1):
        if element.findtext("deleted", "").strip() == "1":
            log.note("objects are marked as deleted and were left out", path)
            continue
        with log.collecting(f"{path}, object {number}"):
            record.boxes += _boxes(element, path, log)
    return [record]


def _objects(root: ElementTree.Element) -> list[ElementTree.Element]:
    """Wherever they are: tools wrap them in other tags, and in one another."""
    for element in root.iter():
        if element.tag.lower() in ("object", "bndbox"):
            element.tag = element.tag.lower()
    return [
        found for element in root.iter("object") for found in element.findall("item") or [element]
    ]


def _boxes(element: ElementTree.Element, path: Path, log: Log) -> list[Box]:
    crowd, boxes = shapes.is_crowd(_fields(element)), [first_box(element, path, log)]
    for upright in element.findall("bndbox")[:-1]:
        log.note("further boxes of one object count as objects of its class", path)
        element.remove(upright)
        boxes.append(first_box(element, path, log))
    return [box._replace(crowd=crowd) for box in boxes]


def first_box(element: ElementTree.Element, path: Path, log: Log) -> Box:
    name, fields = _text(element, "name"), _fields(element)
    for attribute in element.iterfind("attributes/attribute"):  # CVAT's place for the rotation
        fields[attribute.findtext("name", "").strip()] = attribute.findtext("value", "")
    log.note(
        "objects marked as difficult count like any other", path, fields.get("difficult") == "1"
    )
    log.note("parts of objects were left out", path, len(element.findall("part")))
    log.note(shapes.KEYPOINTS, path, element.find("keypoints") is not None)

    if (upright := element.find("bndbox")) is not None:
        corners = _numbers(element, "bndbox", "xmin", "ymin", "xmax", "ymax")
        both = element.find("robndbox") is not None
        log.note("objects have a robndbox too, and their bndbox is used", path, both)
        return Box(name, corners, degrees=shapes.degrees_in(fields | _fields(upright), path, log))
    if element.find("robndbox") is not None:  # from roLabelImg
        *centred, radians = _numbers(element, "robndbox", "cx", "cy", "w", "h", "angle")
        return Box(name, shapes.from_centre(*centred), degrees=math.degrees(radians))
    if (polygon := element.find("polygon")) is None:
        raise ValueError("<bndbox> is missing")
    log.note(shapes.OUTLINED, path)
    # Roboflow writes <x1> and <y1>, and LabelMe's web tool <pt> with <x> and <y>.
    points = [part.text for part in polygon.iter() if part.tag.rstrip("0123456789") in ("x", "y")]
    return Box(name, shapes.bounding_box(points))


def _fields(element: ElementTree.Element) -> dict[str, str]:
    return {child.tag: child.text.strip() for child in element if child.text and child.text.strip()}


def _numbers(element: ElementTree.Element, parent: str, *tags: str) -> tuple[float, ...]:
    return tuple(to_number(_text(element, f"{parent}/{tag}")) for tag in tags)


def _text(element: ElementTree.Element, tag: str) -> str:
    if text := element.findtext(tag, "").strip():
        return text
    raise ValueError(f"<{tag}> is missing")


def _listed_splits(folder: Folder, log: Log) -> dict[Path, str | None]:
    """Every listed image, with no split if its list names none, as CVAT's default.txt does."""
    listed: dict[Path, str | None] = {}
    lists = []
    for path in folder.with_suffix(".txt"):
        # One word only: dog_train.txt and its like list every image, with a flag for one class.
        if path.parent.name in ("Main", "ImageSets") and path.stem.isalnum():
            split = split_named(path.stem)
            images = _images_in(folder, path, log if split else Log())
            # trainval.txt overlaps train and val by design, and gives only what others leave.
            if split is None or path.stem.lower() == "trainval":
                listed |= {image: split or listed.get(image) for image in images}
            else:
                lists.append((split, images))
    lists.sort(key=lambda item: SPLITS.index(item[0]), reverse=True)
    merged = merge_lists(lists, log)
    for image in filter(listed.get, merged):
        log.note("images are listed for both trainval and test", image, merged[image] == "test")
    return listed | merged


def _images_in(folder: Folder, path: Path, log: Log) -> list[Path]:
    images = []
    with log.collecting(path):
        for line in read_lines(path):
            # A stem may hold dots of its own, so the line is first taken to have no extension.
            image = folder.try_image(f"{line}.jpg", path) or folder.try_image(line, path)
            log.note("names in split lists match no image and were skipped", path, not image)
            images += [image] if image else []
    return images
