"""The arguments of `tune`, once they have been checked."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

# A run is finished if that takes no more than this share of the timeout past the deadline.
GRACE = 0.015


@dataclass(frozen=True, kw_only=True)
class Options:
    """`folder` is absolute, and `given` is as the user wrote it. `tune` explains the others."""

    steps: int
    timeout: float
    folder: Path
    given: Path
    n_peaks: int
    min_distance: float
    clock: Callable[[], float]
    progress: bool
    n_runs: float
    catch: tuple[type[BaseException], ...]
    shared_folder: bool
    per_call: bool
