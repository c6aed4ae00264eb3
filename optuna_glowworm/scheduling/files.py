"""Copying, flushing and removing whatever a training leaves in a folder, and a full disk."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from optuna import TrialPruned

from optuna_glowworm.disks import NO_SPACE, is_from_sqlite, lack_of_room

# PyTorch reports a full disk by an error that does not say so, so a write of this size is tried.
_PROBE_BYTES = 2**20


class DiskFullError(OSError):
    """The job cannot go on until there is space again."""


def copy_tree(source: Path, target: Path) -> None:
    """Hard links would be overwritten. Pipes, sockets and what may not be read are left out."""

    def odd_ones(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if not _can_be_copied(Path(folder, name))]

    shutil.copytree(source, target, symlinks=True, ignore=odd_ones, copy_function=_copy_file)


def _can_be_copied(path: Path) -> bool:
    is_readable = os.access(path, os.R_OK, effective_ids=os.access in os.supports_effective_ids)
    return path.is_symlink() or (is_readable and (path.is_file() or path.is_dir()))


def _copy_file(source: str, target: str) -> None:
    with suppress(FileNotFoundError):  # Another program's scratch file has gone meanwhile.
        shutil.copy2(source, target)


def flush_tree(folder: Path) -> None:
    """Wait until it is all on the disk, so that it would survive a power cut."""
    for parent, _, names in os.walk(folder):
        for path in (*(Path(parent, name) for name in names), Path(parent)):
            if not path.is_symlink() and (path.is_file() or path.is_dir()):
                _flush(path)


def _flush(path: Path) -> None:
    try:
        # Windows flushes only a file that is open for writing, and no folder.
        handle = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        if error.errno in (*NO_SPACE, errno.EIO):
            raise


def make_writable(path: Path) -> None:
    with suppress(OSError):
        if not path.is_symlink():
            path.chmod(path.stat().st_mode | stat.S_IRWXU)


def remove_tree(path: Path) -> None:
    """Remove a file or a folder, with its read-only parts, as far as that is allowed."""
    if path.is_symlink() or not path.is_dir():
        with suppress(OSError):
            path.unlink()
        return
    make_writable(path)
    for parent, folders, files in os.walk(path):
        # Only Windows minds a file's own mode, and a hard link shares it with the user's original.
        for name in folders + files * (os.name == "nt"):
            make_writable(Path(parent, name))
    try:
        shutil.rmtree(path, ignore_errors=True)
    except OSError as error:  # After Ctrl-C, Python 3.11 may close a handle twice.
        raise error.__context__ or error from None


@contextmanager
def noticing_a_full_disk(root: Path) -> Iterator[None]:
    """Turn whatever is raised when this folder's disk, or SQLite's, is full into one error."""
    try:
        yield
    except Exception as error:
        if isinstance(error, DiskFullError | TrialPruned):
            raise
        if not (_lacks_room(error, root) or _is_full(root)):
            raise
        raise DiskFullError(
            errno.ENOSPC,
            f"The disk is full, so nothing more can be saved in {root}. Free some space and make "
            "the same call again: it goes on from the last checkpoints.",
        ) from error


def _lacks_room(error: BaseException, root: Path) -> bool:
    """Whether the error says so. Shared memory and other disks are a setting's own affair."""
    if (cause := lack_of_room(error)) is None:
        return False
    if isinstance(cause, OSError) and cause.errno:
        path = cause.filename2 or cause.filename
        return not isinstance(path, str | Path) or Path(path).absolute().is_relative_to(root)
    return is_from_sqlite(cause) or str(root) in str(cause)


def _is_full(root: Path) -> bool:
    probe = root / f".{uuid.uuid4().hex}.draft"
    try:
        probe.write_bytes(os.urandom(_PROBE_BYTES))
    except OSError as refusal:
        return refusal.errno in NO_SPACE
    finally:
        with suppress(OSError):
            probe.unlink()
    return False
