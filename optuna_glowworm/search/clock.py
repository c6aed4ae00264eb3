"""A search's time limit, and the progress that it prints."""

import math
import time
from datetime import timedelta

_SECONDS_BETWEEN_LINES = 2


class OutOfTime(Exception):
    """The next candidate would end past the time limit."""


class Clock:
    """Counts from when it is made. No candidate is expected to be slower than the slowest yet."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout = math.inf if timeout is None else float(timeout)
        self._began = time.monotonic()
        self._slowest = 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def note_candidate(self, began: float) -> None:
        """Note that a candidate has finished which was sent to the workers at `began`."""
        self._slowest = max(self._slowest, self.elapsed - began)

    def has_room(self) -> bool:
        """Whether a candidate that is sent to the workers now would end in time."""
        return self.elapsed + self._slowest <= self.timeout


class Progress:
    """With `verbose`, prints how far a search has come and its best score so far."""

    def __init__(self, verbose: int, total: int, clock: Clock) -> None:
        self._verbose, self._total, self._clock = verbose, total, clock
        self._done, self._best, self._printed_at = 0, -math.inf, 0.0

    def say(self, line: str) -> None:
        if self._verbose > 0:
            print(line, flush=True)

    def note_candidate(self, score: float) -> None:
        self._done += 1
        is_news = score > self._best or self._done == self._total
        self._best = max(self._best, score)
        # Above 1, scikit-learn prints a line for each fit, so ours is only a regular reminder.
        is_due = self._clock.elapsed - self._printed_at >= _SECONDS_BETWEEN_LINES
        if is_due or (is_news and self._verbose == 1):
            self._printed_at = self._clock.elapsed
            self.say(str(self))

    def __str__(self) -> str:
        elapsed = timedelta(seconds=round(self._clock.elapsed))
        best = f"best score {self._best:.6g}" if self._best > -math.inf else "no score yet"
        return f"{self._done}/{self._total} candidates in {elapsed}, {best}"
