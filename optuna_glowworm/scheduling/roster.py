"""Which workers are alive, and how the others ended."""

import faulthandler
import json
import os
import re
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from optuna_glowworm.scheduling.clock import repeating
from optuna_glowworm.scheduling.files import remove_tree
from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.studies.jobs import VERSION

_SECONDS_BETWEEN_BEATS, _BEATS_TO_WAIT = 1.0, 3
# A heartbeat this many seconds old has stopped, however far the machines' clocks are apart.
_LONG_AGO = 600
_NAME = re.compile(r"[0-9a-f]{12}(-\d+)?")


class Roster:
    """Each worker holds a lock, which the system releases however its process ends.

    Some file systems give every machine the lock, so each also writes a heartbeat.

    Attributes:
        preempted: The dead workers that had been sent SIGTERM.
    """

    def __init__(self, folders: Folders, own: str) -> None:
        self._folders, self._own = folders, own
        self._lock, self._beating = FileLock(self._path(own), thread_local=False), threading.Lock()
        self.preempted: set[str] = set()

    def _path(self, worker: str, suffix: str = "") -> Path:
        return self._folders.workers / (worker + suffix)

    @contextmanager
    def present(self) -> Iterator[None]:
        with self._folders.lock():  # Otherwise another might take the new file for a dead one's.
            self.alive()
            self._lock.acquire()
            self._beat()
        try:
            with repeating(self._beat, _SECONDS_BETWEEN_BEATS):
                yield
        finally:
            self.leave()

    def leave(self) -> None:
        """From now on the others take this one for gone."""
        with self._beating:
            remove_tree(self._path(self._own, ".beat"))
            self._lock.release()

    def listed(self) -> set[str]:
        """The names of those that have arrived, and have not been found dead."""
        return set(filter(_NAME.fullmatch, os.listdir(self._folders.workers)))

    def alive(self) -> set[str]:
        """The workers' names, with this one's. Call it with the folder's lock held."""
        others = self.listed() - {self._own}
        dead = set(filter(self._has_let_go, others))
        self._check_silence(dead)
        for worker in dead:
            if self._was_signalled(worker):
                self.preempted.add(worker)
            for suffix in (".signal", ".beat", ""):
                remove_tree(self._path(worker, suffix))
        return others - dead | {self._own}

    def _has_let_go(self, worker: str) -> bool:
        try:
            with FileLock(self._path(worker), blocking=False):
                return True
        except Timeout:
            return False

    def _beat(self) -> None:
        beat = {"version": VERSION, "host": socket.gethostname(), "pid": os.getpid()}
        with self._beating, suppress(OSError):
            if self._lock.is_locked:
                self._path(self._own, ".beat").write_text(json.dumps(beat | {"at": time.time()}))

    def _last_beat(self, worker: str) -> float | None:
        """Its time, or None if the worker is known to have gone."""
        try:
            beat = json.loads(self._path(worker, ".beat").read_text())
            if beat["host"] == socket.gethostname() and os.name != "nt":
                os.kill(beat["pid"], 0)  # It sends nothing, and fails if there is no such process.
        except ValueError:  # It is being written, or a kill cut that short.
            return 0.0
        except OSError:
            return None
        return beat["at"] if time.time() - beat["at"] < _LONG_AGO else None

    def _check_silence(self, workers: set[str]) -> None:
        """Refuse to take workers for dead whose hearts still beat."""
        before = {w: beat for w in workers if (beat := self._last_beat(w)) is not None}
        for _ in range(4 * _BEATS_TO_WAIT if before else 0):
            time.sleep(_SECONDS_BETWEEN_BEATS / 4)
            if any((self._last_beat(worker) or 0) > beat for worker, beat in before.items()):
                raise OSError(
                    f"Another worker is training in {self._folders.root}, but its file locks do "
                    "not hold here, so the two would spoil each other's runs. That happens on NFS "
                    "with nolock, Lustre with localflock and mounted buckets. Use a folder with "
                    "working locks, or keep the workers on one machine."
                )

    def _was_signalled(self, worker: str) -> bool:
        with suppress(OSError):
            return self._path(worker, ".signal").stat().st_size > 0
        return False

    @contextmanager
    def noting_sigterm(self) -> Iterator[Callable[[], bool]]:
        """Leave a trace of SIGTERM, and yield a function that says whether it came.

        `faulthandler` writes at once, even from native code, where a handler in Python would have
        to wait. It then lets the signal take its course.
        """
        if os.name == "nt" or threading.current_thread() is not threading.main_thread():
            yield lambda: False
            return
        before = signal.getsignal(signal.SIGTERM)
        with self._path(self._own, ".signal").open("w") as file:
            faulthandler.register(signal.SIGTERM, file, all_threads=False, chain=True)
            _noting.set()
            try:
                yield lambda: self._was_signalled(self._own)
            finally:
                _stop_noting()
                if (handler := signal.getsignal(signal.SIGTERM)) is not before:
                    signal.signal(signal.SIGTERM, handler)  # `train` has set it, so it stays.


_noting = threading.Event()


def _stop_noting() -> None:
    if _noting.is_set():
        _noting.clear()
        faulthandler.unregister(signal.SIGTERM)


if os.name != "nt":  # A pool ends its forked children by SIGTERM, which pre-empts nobody.
    os.register_at_fork(after_in_child=_stop_noting)
