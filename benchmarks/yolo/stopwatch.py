"""The minutes that a cell has used, over all the calls that worked on it."""

import threading
import time
from pathlib import Path


class Stopwatch:
    """While it is entered it saves its reading every second, so that a kill loses no more."""

    def __init__(self, path: Path) -> None:
        self._path, self._stopped = path, threading.Event()
        self._before = float(path.read_text()) if path.exists() else 0.0
        self._saver = threading.Thread(target=self._keep_saving, daemon=True)

    def __enter__(self) -> "Stopwatch":
        self._began = time.monotonic()
        self._saver.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopped.set()
        self._saver.join()
        self._save()

    def minutes(self) -> float:
        return self._before + (time.monotonic() - self._began) / 60

    def _keep_saving(self) -> None:
        while not self._stopped.wait(1):
            self._save()

    def _save(self) -> None:
        draft = self._path.with_suffix(".new")
        draft.write_text(str(self.minutes()))
        draft.replace(self._path)
