"""Runs of each format version, on the squares. Every later release must open them."""

import json
import shutil
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np
import optuna
import pytest
import torch
from PIL import Image

from optuna_glowworm.detection import DetectionError, load_detector, load_results
from optuna_glowworm.detection.study.trained import models_of
from optuna_glowworm.detection.tuning import job
from tests.detection.learner import QUICK_LEARNER, steps_of, trade
from tests.detection.toy import (
    ONE_FCOS,
    RUN_V1,
    RUN_V2,
    RUN_V3,
    TINY_HEATMAP,
    TOY,
    states_in,
    trials_in,
    tune,
)


def restored(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "run")
    with closing(sqlite3.connect(folder / "study.db")) as database:
        database.executescript("PRAGMA synchronous=OFF;" + (folder / "study.sql").read_text())
    return folder


def unpacked(name, folder):
    """The trials of the archived run, which is put in the folder."""
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return trials_in(folder)


def last_model(run):
    study = optuna.load_study(study_name="detector", storage=f"sqlite:///{run}/study.db")
    return models_of(study)[-1]


@pytest.fixture
def run(tmp_path):
    return restored(RUN_V1, tmp_path)


def test_its_detector_predicts_on_a_path_an_image_or_an_array(run, squares):
    detector = load_results(run).choose().load()
    sample = squares.samples[7]
    [found, *_] = detector.predict(sample.path, min_score=0.3)
    assert found.label == "square"
    assert found.box == pytest.approx(sample.boxes[0], abs=6)
    with Image.open(sample.path) as image:
        assert detector.predict(image, min_score=0.3)[0] == found
        assert detector.predict(np.asarray(image), min_score=0.3)[0] == found
    with pytest.raises(DetectionError, match="cannot read the image"):
        detector.predict(run / "peaks.json")


def test_its_study_resumes(run, squares):
    results = tune(squares, run, recipe=ONE_FCOS, n_trials=1, epochs=15)
    assert states_in(run) == ["COMPLETE"]
    assert results.peaks[0].value > 0.3


def test_it_stays_a_run_for_accuracy_alone(run, squares):
    with pytest.raises(DetectionError, match="accuracy alone"):
        tune(squares, run, recipe=ONE_FCOS, epochs=15, max_latency=5)
    results = tune(squares, run, recipe=ONE_FCOS, n_trials=1, epochs=15, minutes=5)
    assert "cost" not in results.setup


def test_a_trade_off_run_predicts_and_its_finalist_trains_on(tmp_path, squares):
    run = restored(RUN_V2, tmp_path)
    [before] = load_results(run).peaks
    sample = squares.samples[7]
    assert before.load().predict(sample.path)[0].box == pytest.approx(sample.boxes[0], abs=6)

    options = {"recipe": TINY_HEATMAP, "epochs": None, "pruner": "none"}
    assert tune(squares, run, n_trials=1, n_peaks=1, **options).peaks == (before,)
    after = tune(squares, run, n_trials=2, n_peaks=2, **options).peaks
    assert states_in(run) == ["COMPLETE"] * 3
    assert {peak.training[0]["trial"] for peak in after} == {0}
    assert last_model(run).epochs > before.epochs


def test_a_run_that_was_stopped_before_its_finals_keeps_its_short_trials(tmp_path, squares):
    run = restored(RUN_V2, tmp_path)
    (run / "finals.json").unlink()
    [peak] = tune(squares, run, recipe=TINY_HEATMAP, epochs=None, n_trials=0).peaks
    assert (peak.weights.name, peak.epochs) == ("trial-0.pt", 20)


def test_a_run_with_relatives_predicts_and_gets_another(tmp_path, squares):
    run = restored(RUN_V3, tmp_path)
    base, relative = load_results(run).peaks
    assert [step["trial"] for step in relative.training] == [None, 0, relative.trial]
    assert (base.noise, round(relative.noise, 3)) == (0, 0.115)
    sample = squares.samples[7]
    assert relative.load().predict(sample.path)[0].box == pytest.approx(sample.boxes[0], abs=6)

    options = {"recipe": TINY_HEATMAP, "epochs": None, "pruner": "none", "n_peaks": 2}
    # It listed one network at two latencies, so its relative is no cheaper.
    assert tune(squares, run, n_trials=6, **options).peaks == (base,)
    with mock.patch.object(job, "_EPOCH_LIMITS", (4, 4)):
        tune(squares, run, n_trials=7, **options)
    assert last_model(run).trial > 5
    assert last_model(run).epochs > base.epochs
    assert trials_in(run)[-1].distributions == trials_in(run)[0].distributions


def test_the_time_and_the_unscored_checkpoint_of_release_0_3_are_kept(tmp_path, squares):
    run = restored(RUN_V3, tmp_path)
    study = optuna.load_study(study_name="detector", storage=f"sqlite:///{run}/study.db")
    study.set_user_attr("time used a", {"work": [1000, 1400]})
    study.set_user_attr("time used b", {"work": [1200, 1600]})
    checkpoint = {"value": None, "parts": [], "is_finished": False}
    study.set_user_attr("model 0", study.user_attrs["model 0"] | checkpoint)
    results = tune(squares, run, recipe=TINY_HEATMAP, epochs=None, minutes=10, n_peaks=1)
    assert 600 < study.user_attrs["seconds used"] < 700
    assert [step["trial"] for step in results.peaks[0].training] == [None, 0, 6]
    assert results.peaks[0].value == pytest.approx(0.934, abs=0.01)


@pytest.mark.usefixtures("latency_is_the_width")
def test_a_run_of_release_0_4_goes_on_with_its_paused_settings(tmp_path, squares, ticking):
    """It was stopped by Ctrl-C after 60 of its 120 seconds."""
    before = unpacked("run-0.4.0", tmp_path)
    assert load_results(tmp_path).peaks[0].load(recipe=QUICK_LEARNER).params["width"] == 4
    peaks = trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=2, n_peaks=3).peaks
    assert 45 < ticking.now <= 60
    assert trials_in(tmp_path)[: len(before)] == before
    paused = [trial.params for trial in before[1:] if trial.state.name == "PRUNED"]
    assert any(peak.params in paused and peak.trial >= len(before) for peak in peaks)


@pytest.mark.usefixtures("latency_is_the_width")
@pytest.mark.parametrize("name", ["run-0.4.0-in-base", "run-0.5.0-in-base"])
def test_a_base_that_was_interrupted_goes_on_from_its_checkpoint(tmp_path, squares, ticking, name):
    """It was stopped by Ctrl-C after 20 of its 60 seconds."""
    [before] = unpacked(name, tmp_path)
    results = trade(squares, tmp_path, minutes=1, n_peaks=5)
    assert (before.state.name, states_in(tmp_path)[0]) == ("RUNNING", "COMPLETE")
    assert trials_in(tmp_path)[-1].distributions == before.distributions
    assert ticking.now <= 40 < min(map(steps_of, results.peaks))


@pytest.mark.usefixtures("latency_is_the_width")
def test_a_run_of_release_0_5_goes_on_with_its_search(tmp_path, squares, ticking):
    """It was stopped by Ctrl-C after 140 of its 180 seconds."""
    before = unpacked("run-0.5.0", tmp_path)
    trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=3, n_peaks=3)
    after = trials_in(tmp_path)[len(before) :]
    assert 20 < ticking.now <= 40
    assert not any("role" in trial.user_attrs for trial in after)
    assert trials_in(tmp_path)[: len(before)] == before
    assert before[-1].params in [trial.params for trial in after]  # the interrupted setting
    assert "COMPLETE" in [trial.state.name for trial in after]


def test_a_newer_version_is_refused(run):
    (run / "peaks.json").write_text(json.dumps({"format_version": 3}))
    torch.save({"format_version": 4}, run / "new.pt")
    for load, path in ((load_results, run), (load_detector, run / "new.pt")):
        with pytest.raises(DetectionError, match="upgrade"):
            load(path)


def test_weights_need_their_own_recipe(run):
    with pytest.raises(DetectionError, match="recipe 'small-fcos', not 'toy'"):
        load_results(run).peaks[0].load(recipe=TOY)


def test_a_pickled_model_is_not_loaded(tmp_path):
    torch.save(torch.nn.Linear(1, 1), tmp_path / "model.pt")
    with pytest.raises(DetectionError, match="pickled code is never loaded"):
        load_detector(tmp_path / "model.pt")
