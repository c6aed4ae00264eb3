"""Formats that are not read: telling which one a file is in, to say so in one sentence."""

import re
from collections.abc import Iterable
from pathlib import Path

from optuna_glowworm.detection.data.text import holds, start_of
from optuna_glowworm.detection.errors import DetectionError

TEXT_SUFFIXES = (".json", ".jsonl", ".ndjson", ".xml", ".txt", ".csv", ".tsv", ".manifest")
EXPORT = "export or convert them as COCO, Pascal VOC or YOLO"

_BY_NAME = {"TFRecord": r"\.(tf)?record", "Parquet": r"\.parquet$", "Arrow": r"\.arrow$"}
_BY_START = {
    "CreateML": r'"coordinates"\s*:\s*\{',
    "VIA": r"shape_attributes|_via_",
    "Supervisely": r'"classTitle"',
    "Labelbox": r'"data_row"|"Labeled Data"',
    "BDD100K": r'"box2d"',
    "VoTT JSON": r'"asset"\s*:\s*\{',
    "Datumaro": r'"label_id"',
    "SageMaker": r'"source-ref"',
    "PaliGemma or Florence": r"<loc_?\d+>",
    "Ultralytics NDJSON": r'"type"\s*:\s*"dataset"',
    "COCO results": r'\A\s*\[\s*\{(?=[^}]*"image_id")[^}]*"score"',
    "dlib": r"<box top=",
    "Open Images": r"\AImageID,Source,LabelName",
    "Label Studio CSV": r'""original_width""',
    "AutoML": r"^(\w*,)?gs://.*,,",
    "KITTI": r"^[A-Za-z]\S*( +-?[\d.]+){14}",
    "DOTA": r"^(-?[\d.]+ +){8}[A-Za-z]",
    "VisDrone or MOT": r"\A(-?[\d.]+,){7}",
    "Keras YOLO": r"\.\w+ [\d.]+(,[\d.]+){4}",
    "WIDER FACE": r"\.jpg\s+\d+\s+(\d+ ){9}",
    "OIDv4 Toolkit": r"\A[A-Z][A-Za-z_ ]*( [\d.]+){4}\s*$",
}


def name_of(path: Path) -> str | None:
    signs, start = _BY_NAME, path.name
    # COCO, which has file names, often keeps fields of the format that it came from.
    if path.suffix.lower() in TEXT_SUFFIXES and holds(path, r'\A(?![\s\S]*"file_name")'):
        signs, start = _BY_START, start_of(path)
    return next((name for name, sign in signs.items() if re.search(sign, start, re.M)), None)


def refuse(files: Iterable[Path]) -> None:
    """Raise if one of these files is in such a format."""
    for path in files:
        if name := name_of(path):
            raise DetectionError(f"{path}: labels in the {name} format are not read; {EXPORT}")
