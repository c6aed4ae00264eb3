"""The folder of a job: a folder for each run, and `tune`'s own files in `.tune`."""

import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from optuna import TrialPruned

from optuna_glowworm.scheduling.records import VERSION, fields_of

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SQLITE_NO_SPACE = ("SQLITE_FULL", "SQLITE_IOERR")
# PyTorch reports a full disk by an error that does not say so, so a write of this size is tried.
_PROBE_BYTES = 2**20


class DiskFullError(OSError):
    """The job cannot go on until there is space again."""


class Folders:
    """Every change is made by renaming, so a kill at any moment leaves a state to go on from."""

    def __init__(self, root: Path) -> None:
        self.root, self._own = root, root / ".tune"
        self._workers, self._backups = self._own / "workers", self._own / "backups"
        # An empty file in `made` marks each run's folder as one that may be removed.
        self._made, self._trash = self._own / "made", self._own / "trash"

    def create(self) -> None:
        if self.root.exists() and not self.root.is_dir():
            raise NotADirectoryError(f"{self.root} is a file. Give tune a folder for checkpoints.")
        for folder in (self._workers, self._backups, self._made, self._trash):
            folder.mkdir(parents=True, exist_ok=True)

    def lock(self) -> FileLock:
        """Held by the one worker that is choosing its next stretch."""
        return FileLock(self._own / "lock")

    def read(self, name: str) -> dict[str, Any] | None:
        path = self._own / f"{name}.json"
        try:
            return fields_of(json.loads(path.read_text(encoding="utf-8")), str(path))
        except FileNotFoundError:
            return None

    def write(self, name: str, /, **fields: Any) -> None:
        draft = self._own / f"{uuid.uuid4().hex}.draft"
        try:
            with draft.open("w", encoding="utf-8") as file:
                json.dump({"version": VERSION, **fields}, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._own / f"{name}.json")
        finally:
            draft.unlink(missing_ok=True)

    @contextmanager
    def present(self, worker: str) -> Iterator[None]:
        """Hold the worker's lock, which the system releases however the process ends."""
        lock = FileLock(self._workers / worker)
        with self.lock():  # Otherwise another worker might take the new file for a dead one's.
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def workers(self, own: str) -> set[str]:
        """The names of those that are alive. Call it with `lock` held."""
        alive = {own}
        for path in self._workers.iterdir():
            if path.name != own:
                try:
                    with FileLock(path, blocking=False):
                        pass
                    path.unlink(missing_ok=True)
                except Timeout:
                    alive.add(path.name)
        return alive

    def of(self, run: int) -> Path:
        return self.root / f"run-{run:04d}"

    def owned(self) -> set[int]:
        """The runs whose folders are there, and were made by `tune`."""
        if not self._made.is_dir():
            return set()
        names = set(os.listdir(self.root)).intersection(os.listdir(self._made))
        return {int(name.removeprefix("run-")) for name in names}

    def back_up(self, run: int, step: int) -> None:
        """Copy the run's folder before `train` writes there. Hard links would be overwritten."""
        if not step:
            (self._made / self.of(run).name).touch()
            self.of(run).mkdir(exist_ok=True)
            return
        draft = self._backups / f"{run}.draft"
        self._delete(draft)
        shutil.copytree(self.of(run), draft, symlinks=True)
        draft.rename(self._backups / f"{run}-{step}")

    def roll_back(self, run: int, step: int) -> None:
        """Put the folder back as it was at this step."""
        self._delete(self._backups / f"{run}.draft")
        backup = self._backups / f"{run}-{step}"
        if not step:
            self.remove(run)
        elif backup.exists():
            self._delete(self.of(run))
            backup.rename(self.of(run))

    def drop_backup(self, run: int, step: int) -> None:
        self._delete(self._backups / f"{run}-{step}")

    def remove(self, run: int) -> None:
        if (mark := self._made / self.of(run).name).exists():
            self._delete(self.of(run))
            mark.unlink()

    def empty_trash(self) -> None:
        """Finish the removals that a kill cut short."""
        for path in self._trash.iterdir():
            shutil.rmtree(path, ignore_errors=True)

    def _delete(self, path: Path) -> None:
        if path.exists():
            shutil.rmtree(path.rename(self._trash / uuid.uuid4().hex), ignore_errors=True)

    @contextmanager
    def noticing_a_full_disk(self) -> Iterator[None]:
        """Turn whatever a full disk raises into one clear error."""
        try:
            yield
        except Exception as error:
            if isinstance(error, DiskFullError | TrialPruned) or not (
                lack_of_room(error) or self._is_full()
            ):
                raise
            raise DiskFullError(
                errno.ENOSPC,
                f"The disk is full, so nothing more can be saved in {self.root}. Free some space "
                "and make the same call again: it goes on from the last checkpoints.",
            ) from error

    def _is_full(self) -> bool:
        probe = self._own / f"{uuid.uuid4().hex}.draft"
        try:
            probe.write_bytes(os.urandom(_PROBE_BYTES))
        except OSError as refusal:
            return refusal.errno in _NO_SPACE
        finally:
            with suppress(OSError):
                probe.unlink()
        return False


def lack_of_room(error: BaseException | None) -> BaseException | None:
    """This error or one that led to it, if it is the system's or SQLite's for a full disk."""
    while error is not None:
        if getattr(error, "errno", None) in _NO_SPACE:
            break
        if str(getattr(error, "sqlite_errorname", "")).startswith(_SQLITE_NO_SPACE):
            break
        # Some libraries pass it on only as text, as `shutil.copytree` does.
        if any(text in str(error) for text in ("disk is full", *map(os.strerror, _NO_SPACE))):
            break
        error = error.__cause__ or error.__context__
    return error
