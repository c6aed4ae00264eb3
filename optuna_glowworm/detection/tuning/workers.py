"""Several workers from one command. Two small models train sooner on a core each than in turn."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.synchronize import Event

import torch

from optuna_glowworm.detection.errors import DetectionError

_MOST_BY_DEFAULT = 4  # more would find no settings to train


def count_workers(asked: int | None, device: torch.device, *, small_models: bool) -> int:
    """Workers are forked, which is safe on Linux alone, and only while no GPU is in use."""
    can_fork = sys.platform == "linux" and device.type == "cpu"
    if asked is None:
        return min(torch.get_num_threads(), _MOST_BY_DEFAULT) if can_fork and small_models else 1
    if asked > 1 and not can_fork:
        raise DetectionError(
            "workers above 1 need Linux and --device cpu; or start the same command several times"
        )
    return asked


@contextmanager
def helpers(
    count: int, work: Callable[[], None], *, held: bool = False
) -> Iterator[Callable[[], None]]:
    """Run ``work`` in ``count`` more processes. If ``held``, they wait for the yielded call.

    The block waits for them at its end, or ends them if it raises.
    """
    context = multiprocessing.get_context("fork" if count else None)
    start = context.Event() if count and held else None
    processes = [context.Process(target=_help, args=[work, start]) for _ in range(count)]
    try:
        for process in processes:
            process.start()
        yield start.set if start else lambda: None
        for process in processes:
            process.join()
    finally:
        for process in processes:
            if process.is_alive():
                process.kill()
                process.join()


def _help(work: Callable[[], None], start: Event | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first worker answers Ctrl-C for all
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        # Beside a GPU, torch refuses this in the fork of a process that has trained before.
        torch.ones(1, requires_grad=True).sum().backward()
    except RuntimeError as error:
        warnings.warn(f"a worker cannot train, so the first does its share: {error}", stacklevel=1)
        return
    if start:
        start.wait()
    try:
        work()
    except (DetectionError, OSError):
        sys.exit(2)  # the first worker meets the same error, and reports it


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
