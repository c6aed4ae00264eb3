"""Whole runs on the stand-in for a GPU."""

import pytest

from optuna_glowworm.detection.models.inference import device_of
from optuna_glowworm.detection.tuning import job
from tests.detection.devices import stand_in
from tests.detection.learner import QUICK_LEARNER, trade
from tests.detection.toy import trials_in

pytestmark = pytest.mark.usefixtures("latency_is_the_width")


def test_both_steps_run_on_it(squares, tmp_path, ticking):
    with stand_in() as device:
        results = trade(
            squares, tmp_path, recipe=QUICK_LEARNER, minutes=1, n_trials=3, device=device
        )
    assert len(results.peaks) == 2
    assert {trial.state.name for trial in trials_in(tmp_path)} == {"COMPLETE", "PRUNED"}


def test_a_run_times_all_its_models_on_the_device_where_it_began(squares, tmp_path, monkeypatch):
    timed_on = []

    def latency_ms(model, *_):
        timed_on.append(device_of(model).type)
        return float(model.width)

    monkeypatch.setattr(job, "latency_ms", latency_ms)
    trade(squares, tmp_path, n_trials=1, epochs=1, device="cpu")
    with stand_in() as device:
        trade(squares, tmp_path, n_trials=4, epochs=1, device=device)
    assert set(timed_on) == {"cpu"}
    assert len(timed_on) > 1


def test_a_run_whose_device_is_gone_is_timed_again(squares, tmp_path, monkeypatch):
    def latency_ms(model, *_):
        return model.width * (100.0 if device_of(model).type == "cpu" else 1.0)

    monkeypatch.setattr(job, "latency_ms", latency_ms)
    with stand_in() as device:
        [first] = trade(squares, tmp_path, n_trials=1, epochs=1, device=device).peaks
    assert first.metrics["latency_ms"] == first.params["width"]
    peaks = trade(squares, tmp_path, n_trials=4, n_peaks=4, epochs=1, device="cpu").peaks
    assert first.trial in [peak.trial for peak in peaks]
    assert len(peaks) > 1
    assert all(peak.metrics["latency_ms"] == 100 * peak.params["width"] for peak in peaks)
