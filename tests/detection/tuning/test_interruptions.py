"""Ctrl-C, kills, a full disk and a lack of memory lose as little training as they can."""

import errno
import os
import signal
import sys
from contextlib import suppress
from dataclasses import replace

import pytest
import torch

from optuna_glowworm.detection import DetectionError, load_results, main
from optuna_glowworm.detection.training.pausable import Training
from tests.detection.learner import LEARNER, QUICK_LEARNER, Learner, steps_of, trade
from tests.detection.toy import TOY, start_worker, trials_in

pytestmark = pytest.mark.usefixtures("latency_is_the_width")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it forks, or limits files")


def test_each_ctrl_c_publishes_all_that_the_base_has_trained(squares, tmp_path, ticking):
    ticking.ctrl_c = {20, 90}
    for trained in sorted(ticking.ctrl_c):
        with pytest.raises(KeyboardInterrupt):
            trade(squares, tmp_path, minutes=2)
        assert [steps_of(peak) for peak in load_results(tmp_path).peaks] == [trained]
    results = trade(squares, tmp_path, minutes=2)
    assert len(results.peaks) == 2
    assert min(map(steps_of, results.peaks)) > 90
    assert 110 < ticking.now <= 120


def test_a_base_that_is_stopped_as_the_minutes_end_counts_in_full(squares, tmp_path, ticking):
    ticking.ctrl_c = {40}
    with pytest.raises(KeyboardInterrupt):
        trade(squares, tmp_path, minutes=1)
    [peak] = trade(squares, tmp_path, minutes=0.5).peaks
    assert steps_of(peak) == ticking.now == 40


def test_a_search_that_is_stopped_often_keeps_its_base_and_its_deadline(squares, tmp_path, ticking):
    ticking.ctrl_c = {31, 47, 62}
    for minutes in (1.5, 1.5, 1.5, 2):
        with suppress(KeyboardInterrupt):
            results = trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=minutes, n_peaks=3)
    assert {t.params["width"] for t in trials_in(tmp_path) if "base" in t.user_attrs} == {4}
    assert len(results.peaks) == 3
    assert 100 < ticking.now <= 120


def test_a_base_that_diverges_ends_at_its_last_checkpoint(squares, tmp_path, monkeypatch):
    def forward(self, images, targets=None, forward=Learner.forward):
        if self.training and self.steps == 12:
            return {"loss": self.weight * torch.nan}
        return forward(self, images, targets)

    monkeypatch.setattr(Learner, "forward", forward)
    [peak] = trade(squares, tmp_path, n_trials=1).peaks
    assert steps_of(peak) == 12


@on_linux
def test_a_killed_base_goes_on_from_its_last_checkpoint(squares, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        kill = staticmethod(lambda steps: steps == 13 and os.kill(os.getpid(), signal.SIGKILL))
        patch.setattr(Learner, "on_step", kill)
        start_worker(squares, tmp_path, recipe=LEARNER, epochs=None, n_trials=1).join()
    seen = []
    monkeypatch.setattr(Learner, "on_step", staticmethod(seen.append))
    trade(squares, tmp_path, n_trials=1)
    assert seen == list(range(13, 19))


@pytest.mark.parametrize("second", [5, 40])  # in the base's training, and in the search
def test_a_full_disk_is_named_and_the_run_goes_on(squares, tmp_path, ticking, monkeypatch, second):
    def save(self, path, save=Training.save):
        if ticking.now >= second:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(self, path)

    with monkeypatch.context() as patch:
        patch.setattr(Training, "save", save)
        with pytest.raises(DetectionError, match=r"No space left.*make room"):
            trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=1.5)
    assert len(trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=1.5).peaks) == 2
    assert not any("stopped" in trial.user_attrs for trial in trials_in(tmp_path))


@on_linux
@pytest.mark.parametrize("most_bytes", [50_000, 500_000])  # too few for the study, or the weights
def test_a_write_that_the_system_refuses_gives_no_traceback(
    squares_folder, tmp_path, capsys, most_bytes
):
    import resource

    def build(*args):
        model = TOY.build(*args)
        model.register_buffer("ballast", torch.zeros(200_000))
        return model

    flags = [f"--data={squares_folder}", f"--out={tmp_path}", "--epochs=1", "--trials=1"]
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        status = main(replace(TOY, build=build), flags)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert status == 2
    assert "make room" in capsys.readouterr().err
    assert main(replace(TOY, build=build), flags) == 0


def runs_out_of_memory(monkeypatch, when):
    def forward(self, images, targets=None, forward=Learner.forward):
        if not self.training and when(self, images):
            raise torch.OutOfMemoryError("CUDA out of memory")
        return forward(self, images, targets)

    monkeypatch.setattr(Learner, "forward", forward)


def test_images_that_do_not_fit_together_are_scored_one_by_one(squares, tmp_path, monkeypatch):
    plain = trade(squares, tmp_path / "plain", n_trials=1).peaks[0]
    runs_out_of_memory(monkeypatch, lambda _, images: len(images) > 1)
    assert trade(squares, tmp_path, n_trials=1).peaks[0].metrics == plain.metrics


def test_a_setting_that_cannot_be_scored_costs_only_itself(squares, tmp_path, monkeypatch):
    runs_out_of_memory(monkeypatch, lambda model, _: model.width != 4)
    results = trade(squares, tmp_path, n_trials=6, n_peaks=5)
    assert "CUDA out of memory" in [t.user_attrs.get("stopped") for t in trials_in(tmp_path)]
    assert {peak.params["width"] for peak in results.peaks} == {4}


def test_a_base_that_cannot_be_scored_now_is_kept_for_later(squares, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        runs_out_of_memory(patch, lambda *_: True)
        with pytest.raises(DetectionError, match="ran out of memory"):
            trade(squares, tmp_path, n_trials=1)
    monkeypatch.setattr(Learner, "on_step", None)
    assert steps_of(trade(squares, tmp_path, n_trials=1).peaks[0]) == 18
