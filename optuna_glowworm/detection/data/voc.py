"""Pascal VOC: one XML file an image, and perhaps lists of the splits under ImageSets."""

import re
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from optuna_glowworm.detection.data.folder import Folder, split_named
from optuna_glowworm.detection.data.records import Box, Log, Record
from optuna_glowworm.detection.data.text import read_lines, read_text, to_number
from optuna_glowworm.detection.errors import DetectionError

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""")


def label_files(folder: Folder) -> list[Path]:
    files = folder.with_suffix(".xml")
    stems = {image.stem for image in folder.images}
    return [
        path
        for path in files
        if path.stem in stems or b"<annotation" in _start_of(path).replace(b"\0", b"")
    ]


def read(folder: Folder, files: list[Path], log: Log) -> list[Record]:
    records = []
    for path in files:
        with log.collecting(path):
            records.append(_read_file(folder, path, log))
    for image in folder.without_labels(record.image for record in records):
        log.note("images without a label file count as empty", image)
        records.append(Record(image, image))

    listed = _listed_splits(folder, log)
    for record in records:
        record.split = listed.get(record.image) or folder.split_of(record.image)
    return records


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise DetectionError(f"{path}: cannot be read ({error.strerror})") from error


def _read_file(folder: Folder, path: Path, log: Log) -> Record:
    declared = _DECLARED_ENCODING.search(_start_of(path))
    text = read_text(path, declared[1].decode() if declared else None).strip()
    if not text:
        log.note("XML files hold nothing, so their images count as empty", path)
    try:
        root = ElementTree.fromstring(text or "<annotation/>")
    except ElementTree.ParseError as error:
        raise ValueError(f"is not valid XML ({error})") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "annotation":
        raise ValueError(
            f"is not Pascal VOC, as it starts with <{root.tag}>; export as VOC or COCO"
        )

    fields = {child.tag: child.text.strip() for child in root if child.text and child.text.strip()}
    width, height = (
        to_number(root.findtext(f"size/{side}", "").strip() or 0) for side in ("width", "height")
    )
    image = _image(folder, path, fields.get("filename", ""))
    record = Record(image, path, stated_size=(width, height), fields=fields)
    for number, element in enumerate(root.findall("object"), 1):
        with log.collecting(f"{path}, object {number}"):
            sides = (_text(element, f"bndbox/{tag}") for tag in ("xmin", "ymin", "xmax", "ymax"))
            record.boxes.append(Box(_text(element, "name"), tuple(map(to_number, sides))))
    return record


def _image(folder: Folder, path: Path, stated_name: str) -> Path:
    """The file's own name comes first, since <filename> goes stale when files are renamed."""
    try:
        return folder.find_image(path.stem + (PurePosixPath(stated_name).suffix or ".jpg"), path)
    except DetectionError:
        if not stated_name:
            raise
        return folder.find_image(stated_name, path)


def _text(element: ElementTree.Element, tag: str) -> str:
    if text := element.findtext(tag, "").strip():
        return text
    raise ValueError(f"<{tag}> is missing")


def _listed_splits(folder: Folder, log: Log) -> dict[Path, str]:
    # One word only: dog_train.txt and its like list every image, with a flag for one class.
    lists = [
        (path, split)
        for path in folder.with_suffix(".txt")
        if path.parent.name in ("Main", "ImageSets")
        and path.stem.isalnum()
        and (split := split_named(path.stem))
    ]
    # Later lists win. Training comes last, so that no image that is trained on is also scored.
    order = {"trainval": 0, "test": 1, "val": 2, "train": 3}
    lists.sort(key=lambda item: order.get(item[0].stem.lower(), order[item[1]]))
    listed = {}
    for path, split in lists:
        with log.collecting(path):
            for line in read_lines(path):
                try:
                    listed[_listed_image(folder, line, path)] = split
                except DetectionError:
                    log.note("names in split lists match no image and were skipped", path)
    return listed


def _listed_image(folder: Folder, line: str, path: Path) -> Path:
    try:
        return folder.find_image(f"{line}.jpg", path)  # a stem may hold dots of its own
    except DetectionError:
        return folder.find_image(line, path)
