"""The time that a run has used, over all its workers and resumes. The study keeps it."""

import math
import secrets
import time

import optuna

_PREFIX = "time used "
_SAVED_EVERY = 5.0  # seconds


class Clock:
    """Wall time. A minute in which several workers ran counts once, and a pause not at all.

    Each start of the program stores the span of its work.
    """

    def __init__(self, study: optuna.Study, minutes: float | None, started: float) -> None:
        """``started`` is by ``time.monotonic``. Without ``minutes`` nothing is stored."""
        self.budget = 60 * minutes if minutes else math.inf
        self._started = self._saved = started
        # By the calendar, which machines share. The rest is deaf to its being set while this runs.
        self._began = time.time() - (time.monotonic() - started)
        self._key = _PREFIX + secrets.token_hex(4)
        earlier = [
            span["work"] for key, span in study.user_attrs.items() if key.startswith(_PREFIX)
        ]
        self._used = _covered(earlier, self._began)

    @property
    def used(self) -> float:
        return self._used + time.monotonic() - self._started

    @property
    def left(self) -> float:
        return self.budget - self.used

    def tick(self, study: optuna.Study, *, save: bool = False) -> None:
        if self.budget < math.inf and (save or time.monotonic() - self._saved > _SAVED_EVERY):
            self._saved = time.monotonic()
            span = [self._began, self._began + self._saved - self._started]
            study.set_user_attr(self._key, {"work": span})


def _covered(spans: list[list[float]], until: float) -> float:
    total, reached = 0.0, -math.inf
    for start, end in sorted(spans):
        total += max(min(end, until) - max(start, reached), 0)
        reached = max(reached, end)
    return total
