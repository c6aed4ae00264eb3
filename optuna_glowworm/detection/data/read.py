"""Recognising a data set's format, and reading it."""

import os
import warnings
from pathlib import Path
from types import ModuleType

from optuna_glowworm.detection.data import coco, voc, yolo
from optuna_glowworm.detection.data.dataset import DetectionData
from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.mend import to_samples
from optuna_glowworm.detection.data.records import Log
from optuna_glowworm.detection.errors import DetectionError, refuse_if_any

_FORMATS = {"COCO": coco, "Pascal VOC": voc, "YOLO": yolo}
_LABEL_FOLDERS = ("annotations", "labels")


def read_data(path: str | os.PathLike[str]) -> DetectionData:
    """Read a COCO, Pascal VOC or YOLO data set from its folder, COCO file or data.yaml.

    Every image is decoded once. What was mended is counted in one warning, and in ``notes``.

    Raises:
        DetectionError: naming each file that is broken.
    """
    data = read_quietly(path)
    if data.notes:
        warnings.warn(f"{path}: {'; '.join(data.notes)}", stacklevel=2)
    return data


def read_quietly(path: str | os.PathLike[str]) -> DetectionData:
    log = Log()
    folder, reader, files = _recognise(Path(os.path.abspath(os.path.expanduser(path))), log)
    records = reader.read(folder, files, log)
    samples, classes = to_samples(records, log)
    refuse_if_any(log.problems)
    if not classes:
        raise DetectionError(f"{path}: its {len(samples)} images have no boxes to learn from")
    return DetectionData(samples, classes, log.notes())


def _recognise(path: Path, log: Log) -> tuple[Folder, ModuleType, list[Path]]:
    if not path.exists():
        raise DetectionError(f"{path} does not exist")
    home = path if path.is_dir() else path.parent
    reader = {".json": coco, ".yaml": yolo, ".yml": yolo}.get(path.suffix.lower())
    if path.is_file() and reader is None:
        raise DetectionError(
            f"{path}: name the data set's folder (unpack an archive first), its COCO .json file "
            "or its data.yaml"
        )
    folder = Folder(home)
    if not folder.images and home.name.lower() in _LABEL_FOLDERS:
        folder = Folder(home.parent)
    if path.is_file() and reader:
        return folder, reader, [path]

    found = [(name, files) for name, r in _FORMATS.items() if (files := r.label_files(folder))]
    if not found:
        raise DetectionError(
            f"{path} holds {len(folder.images)} images and no labels in a known format: COCO "
            "(.json), Pascal VOC (.xml) or YOLO (.txt). Name the folder that holds both."
        )
    (name, files), *others = found
    for other, unused in others:
        log.note(f"{other} files were ignored in favour of {name}", unused[0], len(unused))
    return folder, _FORMATS[name], files
