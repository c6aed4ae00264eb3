"""Label files as text, however they were saved."""

import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from optuna_glowworm.detection.errors import DetectionError

UNKNOWN = "\ufffd"  # stands for a byte whose meaning depends on the code page
SAVE_AS_UTF8 = "is not UTF-8, and its code page cannot be told; save the file again as UTF-8"

_MOST_BYTES = 1 << 30
_START_BYTES = 1 << 16
_DECLARED_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_WORD = re.compile("[A-Za-z\udc80-\udcff]+")  # undecoded bytes are escaped into this range
# What the Western and the Central European code pages of Windows agree on, by escaped byte.
_LATIN_LETTERS = {
    0xDC00 + byte: letter
    for byte in range(0xC0, 0x100)
    if (letter := bytes([byte]).decode("cp1252")) == bytes([byte]).decode("cp1250")
}


def read_text(path: Path, declared_encoding: str | None = None) -> str:
    """The text, with LF line ends and without a byte-order mark.

    What a legacy code page leaves in doubt becomes ``UNKNOWN``. That does no harm in a comment, so
    it is refused only where it is used.
    """
    raw = _read_bytes(path)
    text = _decode(raw, declared_encoding)
    if text is None:
        text = _WORD.sub(_latin_word, raw.decode(errors="surrogateescape"))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def is_unicode(path: Path) -> bool:
    with suppress(DetectionError):
        return _decode(_read_bytes(path)) is not None
    return False


def start_of(path: Path) -> str:
    """The ASCII at the start of a file, in whatever encoding: enough to tell its format."""
    return _read_bytes(path, _START_BYTES).replace(b"\0", b"").decode("ascii", "ignore")


def holds(path: Path, *patterns: str, anywhere: bool = False) -> bool:
    """Whether each pattern is in the file's start, or ``anywhere``. An unreadable file has none."""
    with suppress(DetectionError):
        text = read_text(path) if anywhere else start_of(path)
        return all(re.search(pattern, text, re.MULTILINE) for pattern in patterns)
    return False


def read_json(path: Path) -> Any:
    return to_json(read_text(path))


def to_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        # In Asian code pages, half of a character may look like a backslash.
        raise ValueError(
            SAVE_AS_UTF8 if UNKNOWN in text else f"is not valid JSON ({error})"
        ) from error


def read_xml(path: Path) -> ElementTree.Element | None:
    """The root, with no namespaces in any tag, or None if the file is blank."""
    declared = _DECLARED_ENCODING.match(start_of(path))
    if not (text := read_text(path, declared[1] if declared else None).strip()):
        return None
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"is not valid XML ({error})") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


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


def to_size(width: Any, height: Any) -> tuple[float, float]:
    """An image's size as its labels state it. A side that they leave out is 0."""
    return to_number(width or 0), to_number(height or 0)


def plain_fields(fields: dict[str, Any]) -> dict[str, str]:
    return {k: str(v) for k, v in fields.items() if isinstance(v, str | int | float)}


def _read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        if count < 0 and path.stat().st_size > _MOST_BYTES:
            raise DetectionError(f"{path}: a label file may hold at most 1 GB; use a subset")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise DetectionError(f"{path}: cannot be read ({error.strerror})") from error


def _decode(raw: bytes, declared_encoding: str | None = None) -> str | None:
    # The json module's detector tells UTF-8, -16 and -32 apart in any text that starts in ASCII.
    for encoding in filter(None, (json.detect_encoding(raw), declared_encoding)):
        with suppress(UnicodeDecodeError, LookupError):
            return raw.decode(encoding)
    return None


def _latin_word(match: re.Match[str]) -> str:
    """Accented letters are the smaller part of a word. Other scripts have no ASCII in theirs."""
    word = match[0]
    if word.isascii():
        return word
    if 2 * sum(map(str.isascii, word)) > len(word):
        word = word.translate(_LATIN_LETTERS)
    return re.sub("[\udc80-\udcff]", UNKNOWN, word)
