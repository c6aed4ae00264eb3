"""The time that a job has used, over all its calls and workers."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.runs import Runs

_WALL_CLOCKS = (time.monotonic, time.perf_counter, time.time)
_SECONDS_BETWEEN_SAVES = 1.0


@contextmanager
def repeating(function: Callable[[], None], seconds: float) -> Iterator[None]:
    """Call the function from another thread, every so many seconds."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(seconds):
            function()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class Stopwatch:
    """Goes on from the time that was used before. Time passes once, however many workers run."""

    def __init__(self, clock: Callable[[], float], folders: Folders, runs: Runs) -> None:
        self._clock, self._folders = clock, folders
        self.is_wall = clock in _WALL_CLOCKS
        self.at_first = max(runs.used, self._saved())
        self._origin = float(clock()) - self.at_first
        self._under_way = [stretch for stretch, _ in runs.running]

    @property
    def used(self) -> float:
        return float(self._clock()) - self._origin

    def catch_up(self, runs: Runs) -> None:
        """A worker that joined during another's stretch learns the time once that has ended."""
        for joined in self._under_way:
            for stretch, _ in runs.runs[joined.run].trained:
                if (stretch.worker, stretch.start) == (joined.worker, joined.start):
                    self._origin -= max(stretch.begun + stretch.seconds - self.used, 0)

    def give_back(self) -> None:
        """Let none of this call's time count."""
        self._clock = lambda: self._origin + self.at_first
        self.is_wall = False
        self._folders.write("time", used=self.at_first)

    def _saved(self) -> float:
        with suppress(json.JSONDecodeError):
            return float((self._folders.read("time") or {"used": 0})["used"])
        return 0.0

    def _save(self) -> None:
        # The stretches' records hold the time too, so little is lost if the disk is full.
        with suppress(OSError):
            behind = self._saved() - self.used
            if behind < 0:
                self._folders.write("time", used=self.used)
            elif self.is_wall:  # This worker joined between two saves of another.
                self._origin -= behind

    @contextmanager
    def running(self, tick: Callable[[], None]) -> Iterator[None]:
        """Save the time at the end. A wall clock's is also saved every second, in case of a kill.

        Any other clock is the user's own code, which is never called from another thread.
        """

        def save() -> None:
            self._save()
            tick()

        try:
            with repeating(save, _SECONDS_BETWEEN_SAVES) if self.is_wall else nullcontext():
                yield
        finally:
            self._save()
