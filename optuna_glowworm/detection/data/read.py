"""Recognising a data set's format, and reading it."""

import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from types import ModuleType

from optuna_glowworm.detection.data.dataset import DetectionData
from optuna_glowworm.detection.data.folder import IMAGE_FOLDERS, LABEL_FOLDERS, Folder, split_named
from optuna_glowworm.detection.data.formats import (
    coco,
    cvat,
    foreign,
    label_studio,
    labelme,
    rows,
    voc,
    yolo,
)
from optuna_glowworm.detection.data.formats.yolo_config import is_name_list
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.mend import to_data
from optuna_glowworm.detection.data.predictions import SiftedFolder, drawings
from optuna_glowworm.detection.data.records import Log, Record
from optuna_glowworm.detection.data.text import start_of
from optuna_glowworm.detection.errors import DetectionError, refuse_if_any

_FORMATS = {
    "COCO": coco,
    "Pascal VOC": voc,
    "YOLO": yolo,
    "CVAT": cvat,
    "LabelMe": labelme,
    "Label Studio": label_studio,
    "CSV or Hugging Face": rows,
}
_FEW = 5  # problems; more of them, and no box at all, have one cause
_PREDICTED = "files look like a model's predictions and were left out"
_DRAWN = "images look like copies with boxes drawn on them and were left out"
_STRAY = "images were left out as not yet labelled, since no label file, list or split has them"
_LABEL_WORDS = re.compile(
    r'bbox|bndbox|x_?min|"(points|coordinates|regions|segmentation|box2d|original_width)"'
    r"|\.(jpe?g|png)([ \t,;]+[\d.]+){2}",
    re.IGNORECASE,
)


def read_data(path: str | os.PathLike[str]) -> DetectionData:
    """Read a data set from its folder, its one label file or its data.yaml.

    COCO, Pascal VOC, YOLO, CVAT, LabelMe, Label Studio, Hugging Face and CSV are recognised.
    Every image is decoded once. What was mended is counted in one warning, and in ``notes``.

    Raises:
        DetectionError: naming each file that is broken.
    """
    data = read_quietly(path)
    if data.notes:
        warnings.warn(f"{path}: {'; '.join(data.notes)}", stacklevel=2)
    return data


def read_quietly(path: str | os.PathLike[str]) -> DetectionData:
    """As :func:`read_data`, with no warning."""
    source = absolute(path)
    records, log = find_records(source, SiftedFolder, with_images_above)
    if len(log.problems) > _FEW and not any(record.boxes for record in records):
        raise DetectionError(
            f"none of the labels in {path} can be used. If they are in another format, "
            f"{foreign.EXPORT}. The first fault is in {log.problems[0]}"
        )
    left_out = {r: _STRAY for r in records if r.stray} | dict.fromkeys(drawings(records), _DRAWN)
    for record, why in left_out.items():
        log.note(why, record.image)
    data = to_data([record for record in records if record not in left_out], log)
    refuse_if_any(log.problems)
    if not data.classes:
        problem = f"{path}: its {len(data.samples)} images have no boxes to learn from"
        raise DetectionError("; ".join([problem, *data.notes]))
    object.__setattr__(data, "source", source)
    return data


def absolute(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


def find_records(
    path: Path, listing: Callable[[Path], Folder], widened: Callable[[Folder, Path], Folder]
) -> tuple[list[Record], Log]:
    """``listing`` gives a folder's files, and ``widened`` adds those of a folder above it."""
    if not path.exists():
        raise DetectionError(f"{path} does not exist")
    reader = _reader_of(path) if path.is_file() else None
    folder = listing(path.parent if reader else path)
    if not folder.images and folder.root.name.lower() in LABEL_FOLDERS:
        folder = widened(folder, folder.root.parent)
    if folder.set_aside and not (reader or _labels_in(folder) or _in_no_format(folder)):
        folder = Folder(folder.root)  # With no other labels, the user must mean the predictions.
    log = Log()
    for stray in folder.set_aside:
        log.note(_PREDICTED, stray, stray != path)
    reader, files = (reader, [path]) if reader else _recognise(folder, log)
    records = reader.read(folder, files, log)
    if not records and log.problems and (root := _root_above(folder)):
        with suppress(DetectionError):
            if found := reader.read(wider := widened(folder, root), files, again := Log()):
                return found, _with_guesses(wider, found, again, folder.root)
    if not any(record.boxes for record in records):
        foreign.refuse([*files, *(r.source for r in records)] if log.problems else folder.files)
    if path.is_dir():
        _note_unread(folder, reader, records, log)
    return records, _with_guesses(folder, records, log, folder.root)


def _reader_of(path: Path) -> ModuleType:
    if path.suffix.lower() in (".yaml", ".yml"):
        return yolo
    alone = _labels_in(Folder(path.parent, [path]))
    for reader in (_FORMATS[name] for name, _ in alone):
        if reader not in (voc, yolo, labelme):  # of which one file is not the whole data set
            return reader
    foreign.refuse([path])
    if path.suffix.lower() == ".json" and not alone:
        return coco  # which says what the file lacks
    raise DetectionError(
        f"{path}: name the data set's folder (unpack an archive first), its data.yaml, or a file "
        "that holds all its labels"
    )


def _labels_in(folder: Folder) -> list[tuple[str, list[Path]]]:
    return [(name, files) for name, r in _FORMATS.items() if (files := r.label_files(folder))]


def _recognise(folder: Folder, log: Log) -> tuple[ModuleType, list[Path]]:
    if not (found := _labels_in(folder)):
        strange = _in_no_format(folder)
        fix = f"Export {strange} as one of them" if strange else "Name the folder that holds both"
        raise DetectionError(
            f"{folder.root} holds {len(folder.images)} images and no labels in a known format "
            f"({', '.join(_FORMATS)}). {fix}."
        )
    (name, files), *others = found
    for other, unused in others:
        log.note(f"{other} files were ignored in favour of {name}", unused[0], len(unused))
    log.mentioned.update(path for _, paths in found for path in paths)
    return _FORMATS[name], files


def _in_no_format(folder: Folder) -> Path | None:
    """A file that seems to hold labels. One whose format can be named is refused at once."""
    foreign.refuse(folder.files)
    return next(filter(_speaks_of_boxes, folder.with_suffix(*foreign.TEXT_SUFFIXES)), None)


def _root_above(folder: Folder) -> Path | None:
    """For labels that have a folder of their own, beside that of the images."""
    root = folder.root.parent
    root = root.parent if root.name.lower() in LABEL_FOLDERS else root
    # With many images of its own, the folder is no such one, and its neighbours are other splits.
    has_images = folder.foreign_images or len(folder.images) > len(folder.files) / 2
    return None if has_images or root == folder.root else root


def with_images_above(folder: Folder, root: Path) -> Folder:
    """The folder with the images under ``root``, and the lists of their classes and splits.

    No other labels come with them, and nor do the images of a neighbour that has its own labels.
    """
    whole = Folder(root)
    is_conventional = whole.branch_of(folder.root).name.lower() in LABEL_FOLDERS
    has_names = any(map(is_name_list, folder.files))

    def is_wanted(branch: Path, part: Folder) -> bool:
        if branch.name.lower() in IMAGE_FOLDERS or (is_conventional and split_named(branch.name)):
            return True
        with suppress(DetectionError):
            return not _labels_in(part)
        return False

    def describes(path: Path) -> bool:
        if path.suffix.lower() == ".txt" and split_named(path.stem):
            return not yolo.label_files(Folder(root, [path]))
        return path.suffix.lower() in (".yaml", ".yml") or (is_name_list(path) and not has_names)

    files = set(folder.files)
    others = [path for path in whole.files if path not in files]
    for branch, paths in grouped(others, whole.branch_of).items():
        part = Folder(root, paths)
        images = [*part.images, *chain(*part.foreign_images.values())]
        if images and is_wanted(branch, part):
            files.update(images)
        if branch.name == "ImageSets" or (paths == [branch] and describes(branch)):
            files.update(paths)
    return Folder(root, [path for path in whole.files if path in files], folder.home)


def _with_guesses(folder: Folder, records: list[Record], log: Log, near: Path) -> Log:
    """Note the images that were matched on weaker grounds than their name and place."""
    for image in (record.image for record in records):
        what = "images were matched to CVAT's frames by their numbers"
        log.note(what, image, image in folder.found_by_number)
        if folder.root != near and image.is_relative_to(folder.root):
            branch = folder.branch_of(image.parent)
            what = f"images were found outside the labels' folder, in {branch}"
            log.note(what, image, branch.name.lower() not in IMAGE_FOLDERS)
    return log


def _note_unread(folder: Folder, reader: ModuleType, records: list[Record], log: Log) -> None:
    known = log.mentioned.union(record.source for record in records)
    for path in folder.with_suffix(*foreign.TEXT_SUFFIXES):
        if path not in known and (folder.has_image(path.stem) or _speaks_of_boxes(path)):
            log.note("files look like labels and were not read", path)
    if reader is not yolo:  # which speaks of the images that its data.yaml leaves out
        for image in folder.without_labels(records):
            log.note("images are in no label file and were left out", image)


def _speaks_of_boxes(path: Path) -> bool:
    try:
        start = start_of(path)
    except DetectionError:
        return True
    if path.suffix.lower() == ".json" and not start.strip():
        return True  # a download that failed
    is_prose = path.stem.lower().startswith(("readme", "license", "source"))
    return not is_prose and _LABEL_WORDS.search(start) is not None
