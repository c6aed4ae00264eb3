"""What describes a YOLO data set: its data.yaml, or its lists of names and of images."""

import os
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from optuna_glowworm.detection.data.folder import Folder, split_named
from optuna_glowworm.detection.data.formats.common import merge_lists
from optuna_glowworm.detection.data.records import Log
from optuna_glowworm.detection.data.text import SAVE_AS_UTF8, UNKNOWN, holds, read_lines, read_text
from optuna_glowworm.detection.errors import DetectionError


def configs_in(folder: Folder) -> list[Path]:
    files = folder.with_suffix(".yaml", ".yml")
    usual = [path for path in files if path.stem in ("data", "dataset")]
    return usual or [path for path in files if holds(path, r"^names\s*:", anywhere=True)]


def load_config(path: Path) -> dict[str, Any]:
    try:
        # This loader leaves every value as text, so a class called "no" does not become False.
        config = yaml.load(read_text(path), yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise DetectionError(
            f"{path}: is not valid YAML ({' '.join(str(error).split())})"
        ) from error
    if not isinstance(config, dict):
        raise DetectionError(f"{path}: should hold 'names', 'train' and 'val'")
    return config


def config_names(path: Path, config: dict[str, Any]) -> dict[int, str] | None:
    names = config.get("names")
    _refuse_unknown(path, names)
    if isinstance(names, list):
        return dict(enumerate(map(str, names)))
    if isinstance(names, dict) and all(key.isdecimal() for key in names):
        return {int(key): str(name) for key, name in names.items()}
    if names:
        raise DetectionError(f"{path}: 'names' must be a list, or map class numbers to names")
    return None


def is_stale(path: Path, config: dict[str, Any]) -> bool:
    places = _places(path, config, "train")
    return bool(places) and not any(places.values())


def config_splits(
    folder: Folder, path: Path, config: dict[str, Any], log: Log
) -> tuple[dict[Path, str], list[Folder]]:
    """Each listed image's split, and the folders outside ``folder`` that hold some of them."""
    lists = []
    folders = {folder.root: folder}
    for split in ("test", "val", "train"):
        for entry, place in _places(path, config, split).items():
            if place is None and split == "train":
                log.problems.append(f"{path}: its train entry, {entry!r}, does not exist")
            elif place is None:  # Roboflow names a test folder even if it exports none
                log.note(f"{split} entries do not exist and were skipped", Path(entry))
            else:
                root = next(filter(place.is_relative_to, folders), None) or _root_of(place)
                home = folders.get(root) or folders.setdefault(root, type(folder)(root))
                if place.is_file():
                    images = images_listed(home, place, log)
                else:
                    images = [image for image in home.images if image.is_relative_to(place)]
                lists.append((split, images))
    return merge_lists(lists, log), list(folders.values())[1:]


def _places(path: Path, config: dict[str, Any], split: str) -> dict[str, Path | None]:
    values = [value for key, value in config.items() if split_named(key) == split]
    entries = [str(e) for v in values for e in (v if isinstance(v, list) else [v])]
    base = str(config.get("path", ""))
    return {e: _locate(e, path.parent, base) for e in entries if e not in ("", "null", "~", "None")}


def _locate(entry: str, beside: Path, base: str) -> Path | None:
    """Where an entry points. Roboflow's ``../train`` means ``train``, and paths go stale."""
    entry, base = entry.replace("\\", "/"), base.replace("\\", "/")
    parts = [part for part in PurePosixPath(entry).parts if part not in ("..", "/")]
    endings = [beside.joinpath(*parts[start:]) for start in range(len(parts))]
    literal = [beside / base / entry, beside / entry]
    places = [*endings[:1], *literal, *endings[1:]] if ".." in entry else [*literal, *endings]
    return next((Path(os.path.normpath(p)) for p in places if os.path.exists(p)), None)


def _root_of(place: Path) -> Path:
    """The folder that holds both these images and their labels."""
    for folder in (place, *place.parents):
        if folder.name == "images":
            return folder.parent
    return place if place.is_dir() else place.parent


def is_name_list(path: Path) -> bool:
    return path.name.lower() == "classes.txt" or path.suffix in (".names", ".labels")


def listed_names(folder: Folder, log: Log) -> dict[int, str] | None:
    lists = {tuple(read_lines(path)): path for path in folder.files if is_name_list(path)}
    lists.pop((), None)
    if not lists:
        return None
    # LabelImg writes a list into each folder, and a later one may have grown.
    longest = max(lists, key=len)
    _refuse_unknown(lists[longest], longest)
    for names, path in lists.items():
        if names != longest[: len(names)]:
            raise DetectionError(f"{path} and {lists[longest]} list different classes; keep one")
    has_gap = not all(map(str.strip, read_text(lists[longest]).strip().split("\n")))
    what = "lists of classes have blank lines, which do not count in the numbering"
    log.note(what, lists[longest], has_gap)
    return dict(enumerate(longest))


def note_other_lists(folder: Folder, names: dict[int, str] | None, log: Log) -> None:
    for path in filter(is_name_list, folder.files):
        with suppress(DetectionError):
            if any((names or {}).get(n, name) != name for n, name in enumerate(read_lines(path))):
                log.note("lists of classes disagree with the YAML file, whose names are used", path)


def _refuse_unknown(path: Path, names: object) -> None:
    if UNKNOWN in str(names):
        raise DetectionError(f"{path}: {SAVE_AS_UTF8}")


def images_listed(folder: Folder, path: Path, log: Log) -> list[Path]:
    images = []
    for line in read_lines(path):
        with log.collecting(path):
            images.append(folder.find_image(line, path))
    return images
