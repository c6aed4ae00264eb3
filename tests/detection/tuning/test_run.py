import json
import os
import shutil
import signal
from dataclasses import replace

import optuna
import pytest
import torch
from optuna.distributions import FloatDistribution
from PIL import Image

from optuna_glowworm.detection import DetectionError, Recipe, load_results
from tests.detection.toy import (
    TOY,
    Toy,
    press_ctrl_c,
    start_worker,
    states_in,
    toy_that,
    trials_in,
    tune,
)

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="workers are forked, to save time")


@pytest.fixture(scope="module")
def finished(squares, tmp_path_factory):
    return tune(squares, tmp_path_factory.mktemp("run"), n_trials=13, n_peaks=2, sampler="glowworm")


@pytest.fixture
def out(finished, tmp_path):
    """A finished run that has since been moved."""
    return shutil.copytree(finished.folder, tmp_path / "moved")


def test_the_peaks_are_written_with_the_best_trial_first(finished):
    content = json.loads((finished.folder / "peaks.json").read_text())
    best = max(trials_in(finished.folder), key=lambda trial: trial.value)
    assert content["format_version"] == 2
    assert len(content["peaks"]) == 2
    assert content["peaks"][0]["value"] == best.value
    assert content["peaks"][0]["metrics"]["AP50"] == pytest.approx(1)
    assert load_results(finished.folder) == finished
    with Image.open(finished.folder / "detections.png") as picture:
        assert (255, 157, 0) in {colour for _, colour in picture.getcolors(9999)}


def test_only_the_weights_that_can_matter_are_kept(finished):
    kept = set(finished.folder.glob("weights/*"))
    assert {peak.weights for peak in finished.peaks} < kept
    assert len(kept) <= 4


def test_a_resume_adds_only_the_missing_trials(squares, finished, out):
    again = tune(squares, out, n_trials=13, n_peaks=2)
    assert [peak.metrics for peak in again.peaks] == [peak.metrics for peak in finished.peaks]
    tune(squares, out, n_trials=15, n_peaks=2)
    trials = trials_in(out)
    assert trials[:13] == trials_in(finished.folder)
    assert len({trial.params["shift"] for trial in trials[13:]}) == 2
    assert len(trials) == 15


def test_lost_weights_are_trained_again(squares, finished, out):
    best = out / "weights" / finished.peaks[0].weights.name
    original = finished.peaks[0].weights
    hidden = original.rename(original.with_suffix(".hidden"))
    best.write_bytes(b"cut short")
    try:
        peak = tune(squares, out, n_trials=13, n_peaks=2).peaks[0]
    finally:
        hidden.rename(original)
    assert peak.load(recipe=TOY).model.weight == finished.peaks[0].load(recipe=TOY).model.weight


@pytest.mark.parametrize("with_results", [True, False])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"epochs": 2}, "epochs: was 1, is now 2"),
        ({"group_by": "prefix"}, "splits: was"),
        ({"single_class": True}, "data: was"),
        ({"recipe": replace(TOY, space={"shift": FloatDistribution(0, 1)})}, "space, kind: was"),
    ],
)
def test_a_resume_that_would_mix_unlike_trials_is_refused(
    squares, out, change, reason, with_results
):
    if not with_results:
        (out / "peaks.json").unlink()
    with pytest.raises(DetectionError, match=reason):
        tune(squares, out, n_trials=20, **change)
    assert len(trials_in(out)) == 13


def test_tuning_never_sees_the_test_split(squares, tmp_path):
    samples = [
        replace(s, split=("train", "val", "test")[n % 3]) for n, s in enumerate(squares.samples)
    ]
    samples = [replace(s, boxes=s.boxes / 3) if s.split == "test" else s for s in samples]
    [peak] = tune(replace(squares, samples=tuple(samples)), tmp_path, n_trials=1).peaks
    assert peak.value > 0.2
    assert peak.metrics["mAP"] == 0


def test_a_diverging_trial_does_not_end_the_study(squares, tmp_path):
    tune(squares, tmp_path, n_trials=3, recipe=toy_that(lambda: Toy(float("nan")), on_build=1))
    assert states_in(tmp_path) == ["COMPLETE", "PRUNED", "COMPLETE"]
    assert "loss became nan" in trials_in(tmp_path)[1].user_attrs["stopped"]


def test_every_epoch_goes_to_the_pruner(squares, tmp_path):
    pruner = optuna.pruners.ThresholdPruner(lower=0.01, n_warmup_steps=2)
    recipe = toy_that(lambda: Toy(30), on_build=0)
    tune(squares, tmp_path, n_trials=2, epochs=3, pruner=pruner, recipe=recipe)
    assert [list(trial.intermediate_values) for trial in trials_in(tmp_path)] == [[1, 2], [1, 2, 3]]


def test_ctrl_c_writes_the_peaks_so_far(squares, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        tune(squares, tmp_path, n_trials=3, recipe=toy_that(press_ctrl_c, on_build=2))
    assert load_results(tmp_path).peaks
    tune(squares, tmp_path, n_trials=3)
    assert states_in(tmp_path) == ["COMPLETE", "COMPLETE", "FAIL", "COMPLETE"]


@needs_fork
def test_a_killed_run_loses_only_its_running_trial(squares, tmp_path):
    recipe = toy_that(lambda: os.kill(os.getpid(), signal.SIGKILL), on_build=2)
    start_worker(squares, tmp_path, n_trials=3, recipe=recipe).join()
    assert states_in(tmp_path) == ["COMPLETE", "COMPLETE", "RUNNING"]
    tune(squares, tmp_path, n_trials=3)
    assert states_in(tmp_path) == ["COMPLETE", "COMPLETE", "FAIL", "COMPLETE"]


@needs_fork
@pytest.mark.parametrize("folders", ["aa", "ab"])
def test_workers_share_a_study(squares, tmp_path, folders):
    options = {"n_trials": 6, "n_peaks": 2, "storage": f"sqlite:///{tmp_path}/study.db"}
    workers = [start_worker(squares, tmp_path / name, **options) for name in folders]
    for worker in workers:
        worker.join()
    assert [worker.exitcode for worker in workers] == [0, 0]
    trials = trials_in(tmp_path)
    assert len(trials) == 6
    assert len({trial.params["shift"] for trial in trials}) == len(trials)
    [best, *_] = tune(squares, tmp_path / "c", **options).peaks
    assert best.value == max(trial.value for trial in trials)
    assert best.load(recipe=TOY).params == best.params


def test_trials_start_from_the_given_weights(squares, tmp_path):
    torch.save({"weight": torch.tensor([7.0]), "other": torch.ones(3)}, tmp_path / "start.pt")
    [peak] = tune(squares, tmp_path, n_trials=1, weights=tmp_path / "start.pt").peaks
    assert peak.load(recipe=TOY).model.weight.item() == pytest.approx(7, abs=0.1)


def test_a_mistake_in_the_first_trial_does_not_bind_the_folder(squares, tmp_path):
    torch.save({"other": torch.ones(3)}, tmp_path / "start.pt")
    with pytest.raises(DetectionError, match="no tensor in"):
        tune(squares, tmp_path, n_trials=1, weights=tmp_path / "start.pt")
    assert tune(squares, tmp_path, n_trials=1).peaks


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ({"n_trials": -1}, "n_trials must be"),
        ({"minutes": 0}, "minutes is 0"),
        ({"max_latency": float("nan")}, "max_latency is nan"),
        ({"cost": "time"}, "choose from"),
        ({"epochs": 0}, "epochs must be"),
        ({"image_size": 10**5}, "from 64 to 4096"),
        ({"sampler": "grid"}, "choose from"),
        ({"pruner": "half"}, "choose from"),
        ({"device": "abacus"}, "cannot use the device"),
        ({"storage": "study.db"}, "a storage is a URL"),
        ({"weights": "absent.pt"}, "cannot be read"),
    ],
)
def test_bad_options_are_refused_before_any_trial(squares, tmp_path, option, reason):
    with pytest.raises(DetectionError, match=reason):
        tune(squares, tmp_path, **option)
    assert not (tmp_path / "study.db").exists()


def test_a_space_must_hold_distributions():
    with pytest.raises(DetectionError, match="use FloatDistribution"):
        Recipe(name="toy", space={"lr": [0.1, 0.2]}, build=TOY.build)
