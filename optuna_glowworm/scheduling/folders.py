"""The folder of a job: a folder for each run, and `tune`'s own files in `.tune`."""

import json
import os
import re
import uuid
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from optuna_glowworm.scheduling.files import copy_tree, flush_tree, make_writable, remove_tree
from optuna_glowworm.studies import jobs
from optuna_glowworm.studies.jobs import LABEL, Stretch, fields_of, run_folder

_SECONDS_BETWEEN_TRIES = 0.005


class Folders:
    """Every change is made by renaming, so a kill at any moment leaves a state to go on from."""

    def __init__(self, root: Path) -> None:
        self.root, self._own = root, root / ".tune"
        self.workers, self._backups = self._own / "workers", self._own / "backups"
        # An empty file in `made` marks each run's folder as one that may be removed.
        self._made, self._trash = self._own / "made", self._own / "trash"

    def create(self) -> None:
        if self.root.exists() and not self.root.is_dir():
            raise NotADirectoryError(f"{self.root} is a file. Give tune a folder for checkpoints.")
        for folder in (self.workers, self._backups, self._made, self._trash):
            folder.mkdir(parents=True, exist_ok=True)

    def lock(self) -> AbstractContextManager[Any]:
        """Held by the one worker that is choosing its next stretch."""
        return FileLock(self._own / "lock").acquire(poll_interval=_SECONDS_BETWEEN_TRIES)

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
                json.dump({"version": jobs.VERSION, **fields}, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._own / f"{name}.json")
        finally:
            draft.unlink(missing_ok=True)

    def of(self, run: int) -> Path:
        return run_folder(self.root, run)

    def has(self, run: int) -> bool:
        """Whether the run's folder is there, and was made by `tune`."""
        return (self._made / self.of(run).name).exists() and self.of(run).is_dir()

    def owned(self) -> set[int]:
        """All the runs that it `has`."""
        names = set(os.listdir(self.root)).intersection(os.listdir(self._made))
        return {int(name[4:]) for name in names if re.fullmatch(r"run-\d+", name)}

    def open(self, stretch: Stretch) -> Path:
        """The folder for `train` to write in: an empty one, or one that has been backed up."""
        run, folder = stretch.run, self.of(stretch.run)
        if not stretch.start:
            self.remove(run)
            (self._made / folder.name).touch()
            folder.mkdir(exist_ok=True)
            return folder
        draft = self._backups / f"{run}.draft"
        self._delete(draft)
        copy_tree(folder, draft)
        flush_tree(draft)
        draft.rename(self._backups / f"{run}-{stretch.start}")
        (folder / LABEL).unlink(missing_ok=True)  # `train` finds only what it left there.
        return folder

    def seal(self, stretch: Stretch) -> None:
        """Label what `train` has left, and put it on the disk before anything relies on it."""
        folder = self.of(stretch.run)
        folder.mkdir(exist_ok=True)
        make_writable(folder)
        (folder / LABEL).write_text(stretch.label, encoding="utf-8")
        flush_tree(folder)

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
        """Finish the removals that were cut short, by a kill or by a file that was in use."""
        for path in self._trash.iterdir():
            remove_tree(path)

    def _delete(self, path: Path) -> None:
        make_writable(path)
        with suppress(FileNotFoundError):
            remove_tree(path.rename(self._trash / uuid.uuid4().hex))
