"""How long a model takes for one image, measured so that a busy machine changes it little."""

import copy
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn

from optuna_glowworm.detection.models.inference import detect, device_of

_ROUNDS = 30
_LEAST_ROUNDS, _ENOUGH_SECONDS = 5, 0.5  # a slow model gets fewer rounds


def latency_ms(model: nn.Module, pixels: np.ndarray, reference_ms: float | None = None) -> float:
    """Milliseconds from resized pixels to boxes, on one thread.

    Given what :func:`yardstick_ms` once gave, the answer is for the machine as it was then: the
    model and the yardstick take turns, so whatever slows both cancels out.
    """
    yardstick = _yardstick(device_of(model))
    own, fixed = _timed([lambda: detect(model, [pixels]), yardstick]).T
    return float(np.median(own / fixed) * (reference_ms or _undisturbed(fixed)))


def on_device(model: nn.Module, device: torch.device) -> nn.Module:
    """The model itself if it is on that kind of device, and otherwise a copy that is."""
    return model if device_of(model).type == device.type else copy.deepcopy(model).to(device)


def yardstick_ms(device: torch.device, seconds: float) -> float:
    """The time of a fixed piece of work that is much like a small detector's.

    It is timed for so many ``seconds``, as a shared machine has slow spells of a second or more.
    """
    calls, end = [_yardstick(device)] * 4, time.monotonic() + seconds
    times = [_timed(calls)]
    while time.monotonic() < end:
        times.append(_timed(calls))
    return _undisturbed(np.vstack(times))


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _undisturbed(times: np.ndarray) -> float:
    """Other work can only add time, so the quick calls are the true ones."""
    return float(np.quantile(times, 0.1))


def _yardstick(device: torch.device) -> Callable[[], object]:
    planes = torch.ones(1, 16, 64, 64, device=device).to(memory_format=torch.channels_last)
    weights = torch.full((16, 16, 3, 3), 1 / 144, device=device)

    def work() -> float:
        x = planes
        for _ in range(4):
            x = nn.functional.conv2d(x, weights, padding=1).relu()
        return x.sum().item()

    return work


def _timed(calls: list[Callable[[], object]]) -> np.ndarray:
    """Milliseconds, with a row for each round in which the calls took turns."""
    rows: list[list[float]] = []
    with threads(1):
        for call in calls * 2:  # the first calls build kernels and fill caches
            call()
        while len(rows) < _LEAST_ROUNDS or (len(rows) < _ROUNDS and np.sum(rows) < _ENOUGH_SECONDS):
            rows.append([_seconds(call) for call in calls])
    return 1000 * np.array(rows)


def _seconds(call: Callable[[], object]) -> float:
    """The thread's own time, without other programs' turns, unless the call waits for something."""
    waits, wall, own = _waits(), time.perf_counter(), time.thread_time()
    call()
    own, wall = time.thread_time() - own, time.perf_counter() - wall
    # Some systems count a thread's time in steps too coarse for a call.
    return own if waits is not None and waits == _waits() and 0 < own <= 1.5 * wall else wall


def _waits() -> int | None:
    """How often this thread has given up the processor of its own accord, where that is known."""
    if sys.platform != "linux":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
