"""Polygons, masks and rotated boxes -> the upright box round them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from faster_coco_eval.core import mask

from optuna_glowworm.detection.data.records import Log
from optuna_glowworm.detection.data.text import to_number

OUTLINED = "polygons, masks and other outlines became the boxes round them"
KEYPOINTS = "boxes have keypoints, which are not used"
GUESSED = "boxes have a score, so they may be a model's guesses"

_ANGLES = re.compile(
    r"(\w+_)?(angle|theta|rot|rotat[a-z]*|robndbox|rbox|rbbox|obb)(_\w+)?", re.IGNORECASE
)
# These may as well say "left" or "portrait", which leaves the box as it is.
_ANGLES_IF_NUMBERS = ("direction", "orientation")
_YES = ("1", "1.0", "true")


def left_out(kind: str) -> str:
    return f"shapes of the kind {kind!r} are no boxes and were left out"


def bounding_box(points: Sequence[Any]) -> tuple[float, ...]:
    """The corners round a polygon that is given as x, y, x, y, ..."""
    if len(points) < 2:
        raise ValueError("a shape has no points")
    numbers = list(map(to_number, points))
    xs, ys = numbers[0::2], numbers[1::2]
    return min(xs), min(ys), max(xs), max(ys)


def from_centre(x: float, y: float, width: float, height: float) -> tuple[float, ...]:
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def turned(corners: Iterable[float], degrees: float) -> tuple[float, ...]:
    """The corners round a box that is turned about its centre."""
    left, top, right, bottom = corners
    cos, sin = abs(math.cos(math.radians(degrees))), abs(math.sin(math.radians(degrees)))
    width, height = right - left, bottom - top
    size = width * cos + height * sin, width * sin + height * cos
    return from_centre((left + right) / 2, (top + bottom) / 2, *size)


def degrees_in(fields: Mapping[str, Any], path: Path, log: Log) -> float:
    """A box's ``rotation``, which is in degrees. Other angles have no agreed unit or meaning."""
    degrees = 0.0
    for key, value in fields.items():
        if not (_ANGLES.fullmatch(key) or key in _ANGLES_IF_NUMBERS) or not value:
            continue
        try:
            number = to_number(value)
        except ValueError:
            number = None
        if key == "rotation" and number is not None:
            degrees = number
        elif number or (number is None and key not in _ANGLES_IF_NUMBERS):
            log.note(f"boxes are read unrotated, since their {key!r} has no agreed meaning", path)
    return degrees


def is_crowd(fields: Mapping[str, Any]) -> bool:
    return any(str(fields.get(key)).lower() in _YES for key in ("iscrowd", "ignore"))


def differ(a: Sequence[float], b: Sequence[float]) -> bool:
    """Whether a side is off by more than rounding, and by a quarter of the box."""
    slack = [max(2, (a[2] - a[0]) / 4), max(2, (a[3] - a[1]) / 4)] * 2
    return any(abs(p - q) > most for p, q, most in zip(a, b, slack, strict=True))


def mask_box(counts: str | list[int], height: int, width: int) -> tuple[float, ...]:
    """The corners round a COCO mask, whose run lengths may be packed into text."""
    if height < 1:
        raise ValueError("a mask has no size")
    runs = {"size": [height, width], "counts": counts}
    if not isinstance(counts, str):
        runs = mask.frPyObjects(runs | {"counts": list(map(int, counts))}, height, width)
    x, y, across, down = mask.toBbox(runs).ravel().tolist()
    return x, y, x + across, y + down
