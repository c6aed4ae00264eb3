"""What every stored file has in common: a format version, and a write that is all or nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.errors import DetectionError

FORMAT_VERSION = 1


def checked(content: Any, what: object, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """``content``, if it is ours and of a version that this release reads."""
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise DetectionError(f"{what} was not written by optuna_glowworm.detection")
    if version > newest:
        raise DetectionError(
            f"{what} has format version {version}, and this release reads up to "
            f"{newest}; upgrade optuna-glowworm"
        )
    return content


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of ``path`` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name[:50]}.{os.getpid()}")  # a name has 255 bytes at most
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """:func:`replacing`, for a place that the user chose and can choose otherwise."""
    try:
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        raise DetectionError(f"cannot write {path} ({error.strerror})") from error
