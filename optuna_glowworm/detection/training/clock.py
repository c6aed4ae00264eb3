"""The one clock by which trainings and budgets are timed."""

import time
from collections.abc import Callable


def source() -> Callable[[], float]:
    """The function that tells the time in seconds. A test or a benchmark may replace this one."""
    return time.monotonic


def now() -> float:
    return source()()
