import itertools
import time
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from optuna_glowworm.detection.training import latency
from tests.detection.toy import Toy

PIXELS = np.zeros((8, 8, 3), np.uint8)


def test_a_slower_machine_and_disturbed_calls_cancel_out(monkeypatch):
    disturbances = itertools.cycle([0, 0, 0, 0, 0, 0, 0.02])
    times = itertools.cycle([0.009, 0.003])  # the model and the yardstick, thrice as slow
    monkeypatch.setattr(latency, "_seconds", lambda call: next(times) + next(disturbances))
    assert latency.latency_ms(Toy(0), PIXELS, reference_ms=1.0) == pytest.approx(3)


def test_a_slow_spell_at_the_start_does_not_set_the_scale(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)

    def seconds(call):
        clock.now += (taken := 0.002 if clock.now < 1.5 else 0.001)
        return taken

    monkeypatch.setattr(latency, "time", clock)
    monkeypatch.setattr(latency, "_seconds", seconds)
    assert latency.yardstick_ms(torch.device("cpu"), seconds=3) == pytest.approx(1)


def test_waiting_counts_and_the_threads_are_restored():
    threads = torch.get_num_threads()
    assert latency._seconds(lambda: time.sleep(0.01)) >= 0.01
    assert latency.latency_ms(Toy(0), PIXELS) > 0
    assert torch.get_num_threads() == threads
