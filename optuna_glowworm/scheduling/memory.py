"""Freeing one call's model before the next call builds its own."""

import gc
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Collections of everything take at most this share of the time.
_SHARE = 0.03


@contextmanager
def collecting() -> Iterator[Callable[[], None]]:
    """Yield a function that frees garbage, such as a model and a trainer that refer to each other.

    With a framework loaded, a full collection takes a good part of a second. So what survives one
    is frozen, and until the next is due only newer objects are looked at.
    """
    due = time.monotonic() + 1

    def collect() -> None:
        nonlocal due
        if (began := time.monotonic()) < due:
            gc.collect()
            return
        gc.unfreeze()
        gc.collect()
        gc.freeze()
        due = began + (time.monotonic() - began) / _SHARE

    gc.freeze()
    try:
        yield collect
    finally:
        gc.unfreeze()


def release_frames(error: BaseException | None) -> None:
    """An error's frames hold the model, and so do those of the errors that led to it."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        traceback.clear_frames(error.__traceback__)
        error = error.__cause__ or error.__context__
