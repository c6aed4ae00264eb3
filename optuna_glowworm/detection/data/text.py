"""Label files as text, however they were saved."""

import json
import math
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.errors import DetectionError

_MOST_BYTES = 1 << 30


def read_text(path: Path, declared_encoding: str | None = None) -> str:
    """The text, with LF line ends and without a byte-order mark."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise DetectionError(f"{path}: a label file may hold at most 1 GB; use a subset")
        raw = path.read_bytes()
    except OSError as error:
        raise DetectionError(f"{path}: cannot be read ({error.strerror})") from error
    # The json module's detector tells UTF-8, -16 and -32 apart in any text that starts in ASCII.
    for encoding in filter(None, (json.detect_encoding(raw), declared_encoding)):
        try:
            text = raw.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            continue
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise DetectionError(f"{path}: is not UTF-8 or UTF-16 text; save it again as UTF-8")


def read_lines(path: Path) -> list[str]:
    """The lines that hold something, trimmed."""
    return [line.strip() for line in read_text(path).split("\n") if line.strip()]


def to_number(value: Any) -> float:
    """A finite number. Coordinates have no thousands separators, so a comma is a decimal one."""
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a number")
    return number
