"""Several workers from one command. Two short trials end sooner on a core each than in turn."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import torch

from optuna_glowworm.detection.errors import DetectionError

_MOST_BY_DEFAULT = 4  # more would find no short trials to run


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
def helpers(count: int, work: Callable[[], None]) -> Iterator[None]:
    """Run ``work`` in ``count`` more processes. They end with the block."""
    processes = [
        multiprocessing.get_context("fork").Process(target=_help, args=[work]) for _ in range(count)
    ]
    try:
        for process in processes:
            process.start()
        yield
    finally:
        for process in processes:
            if process.is_alive():
                process.kill()
                process.join()


def _help(work: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first worker answers Ctrl-C for all
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        work()
    except DetectionError:
        sys.exit(2)  # the first worker meets the same error, and reports it


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
