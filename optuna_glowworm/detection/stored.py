"""What stored files have in common: a format version, a lock, and writes that are whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.disks import lack_of_room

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


def locked(folder: Path, name: str = "run.lock") -> BaseFileLock:
    """A lock that the folder's workers hold in turn. The system frees it if one is killed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    except OSError as error:
        raise DetectionError(
            f"cannot write to {folder} ({error.strerror}); choose another --out"
        ) from error
    return FileLock(folder / name)


@contextmanager
def clear_disk_errors() -> Iterator[None]:
    """Report a full disk as one, whichever library meets it first."""
    try:
        yield
    except Exception as error:
        if isinstance(error, DetectionError) or not (cause := lack_of_room(error)):
            raise
        raise DetectionError(
            f"cannot write to the disk ({getattr(cause, 'strerror', cause)}); make room, and the "
            "same command goes on from what was saved"
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of ``path`` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name[:50]}.{os.getpid()}")  # a name has 255 bytes at most
    try:
        yield scratch
        scratch.replace(path)
    except RuntimeError as error:
        if isinstance(error.__context__, OSError):  # torch.save hides the cause behind its own
            raise error.__context__ from None
        raise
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
