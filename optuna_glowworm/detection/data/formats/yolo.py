"""YOLO: one text file an image, with class names in a data.yaml or a plain list."""

from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data.folder import Folder, split_named
from optuna_glowworm.detection.data.formats import yolo_config, yolo_rows
from optuna_glowworm.detection.data.formats.common import merge_lists, placed
from optuna_glowworm.detection.data.records import Log, Record
from optuna_glowworm.detection.data.text import holds
from optuna_glowworm.detection.errors import DetectionError

_FIRST_ROW = r"\A\s*\d+(\.0*)?([^\S\n]+[-+\d.,eE]+){4,}[^\S\n]*$"


def label_files(folder: Folder) -> list[Path]:
    """The data.yaml if there is one, or else the text files that hold labels."""
    return yolo_config.configs_in(folder) or text_labels(folder)


def read(folder: Folder, files: list[Path], log: Log) -> list[Record]:
    """A YAML file that no longer leads to its training images gives way to the folder itself."""
    configs = {p: yolo_config.load_config(p) for p in files if p.suffix.lower() != ".txt"}
    live = [path for path, config in configs.items() if not yolo_config.is_stale(path, config)]
    if len(live) > 1:
        raise DetectionError(f"{live[0]} and {live[1]} both describe a data set; name one")
    if live and (records := _read_described(folder, live[0], configs[live[0]], log)) is not None:
        return records

    named = [yolo_config.config_names(path, config) for path, config in configs.items()]
    names = yolo_config.listed_names(folder, log)
    if not names and named and any(other != named[0] for other in named):
        raise DetectionError(f"{' and '.join(map(str, configs))} list different classes; name one")
    pose = any("kpt_shape" in config for config in configs.values())
    names = names or next(iter(named), None)
    records = _read_folder(folder, names, pose, _listed_beside(folder, log), log)
    for (path, config), own in zip(configs.items(), named, strict=True):
        unused = "splits" if own in (None, names) else "splits and class names"
        log.note(f"YAML files do not lead to these images, so their {unused} are not used", path)
        # With only its other splits there, the data set is incomplete and the file is right.
        if not live and all(record.split in ("val", "test") for record in records):
            log.problems.append(f"{path}: its train entry, {config.get('train')!r}, does not exist")
    return records


def _read_described(
    folder: Folder, path: Path, config: dict[str, Any], log: Log
) -> list[Record] | None:
    """None if the file lies above the labels that were named, and describes others."""
    listed, outside = yolo_config.config_splits(folder, path, config, log)
    if not path.is_relative_to(folder.home):
        if listed and listed.keys().isdisjoint(folder.images):
            return None
        outside = []
    names = yolo_config.config_names(path, config) or yolo_config.listed_names(folder, log)
    yolo_config.note_other_lists(folder, names, log)
    pose = "kpt_shape" in config
    records = [r for f in [folder, *outside] for r in _read_folder(f, names, pose, listed, log)]
    if not listed:
        return records
    for record in records:
        if record.image not in listed:
            log.note(f"images in none of {path.name}'s splits were left out", record.image)
    return [record for record in records if record.image in listed]


def _read_folder(
    folder: Folder, names: dict[int, str] | None, pose: bool, listed: dict[Path, str], log: Log
) -> list[Record]:
    records = []
    files = text_labels(folder)
    pose = pose or yolo_rows.hold_keypoints(files)
    for path in files:
        with log.collecting(path):
            image = folder.find_image(f"{path.stem}.jpg", path)
            boxes = yolo_rows.read_boxes(path, names, pose, log)
            records.append(Record(image, path, boxes, relative=True))
            log.note("label files came without class names, so numbers serve", path, names is None)
    others = (listed.keys() & set(folder.images)) - {record.image for record in records}
    return placed(records + [Record(image, image) for image in sorted(others)], listed, folder)


def text_labels(folder: Folder) -> list[Path]:
    stems = {image.stem.casefold() for image in folder.images}
    names = {image.name.casefold() for image in folder.images}
    return [
        path
        for path in folder.with_suffix(".txt")
        if (path.stem.casefold() in stems and not yolo_config.is_name_list(path))
        or path.stem.casefold() in names
        or holds(path, _FIRST_ROW, anywhere=True)
    ]


def _listed_beside(folder: Folder, log: Log) -> dict[Path, str]:
    """The splits of Darknet's layout: train.txt and its like, at the top."""
    lists = {split_named(p.stem): p for p in folder.with_suffix(".txt") if p.parent == folder.root}
    labels = set(text_labels(folder))
    images = [
        (split, yolo_config.images_listed(folder, lists[split], log))
        for split in ("test", "val", "train")
        if split in lists and lists[split] not in labels
    ]
    return merge_lists(images, log)
