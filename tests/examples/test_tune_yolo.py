import json
import os
import runpy
import shutil
import sys
import tarfile
from concurrent.futures.process import BrokenProcessPool
from importlib.util import find_spec
from pathlib import Path

import optuna
import pytest
import yaml
from optuna.storages.journal import JournalFileBackend, JournalStorage

from benchmarks.yolo import data
from optuna_glowworm import find_peaks
from tests.examples import yolo_process

SETTINGS = {"imgsz", "lr0", "lrf", "weight_decay", "box", "cls", "dfl", "hsv_s", "scale", "mosaic"}
# Each setting that is searched costs a trainer at the start, so most tests search few.
FEW = [f"--fix={name}" for name in SETTINGS - {"imgsz", "lr0"}]
LEARNS = ["optimizer=AdamW", "lr0=0.01", "--epochs=6"]


def small_model(path, head=("Detect", ["nc"]), depth=3):
    """Unlike YOLO11n, this learns something in a second. Its stride is 2 ** depth."""
    layers = [[-1, 1, "Conv", [16 if place else 8, 3, 2]] for place in range(depth)]
    source = -1 if head[0] == "Classify" else sorted({2, depth - 1})
    model = {"nc": 2, "reg_max": 4, "backbone": layers, "head": [[source, 1, *head]]}
    path.write_text(json.dumps(model))
    return path


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    if not find_spec("ultralytics"):
        pytest.skip("pip install ultralytics")
    with yolo_process.start(tmp_path_factory.mktemp("settings")) as process:
        yield process


@pytest.fixture
def call(process, tmp_path):
    process.submit(os.chdir, tmp_path).result()
    return lambda function, *args: process.submit(function, *args).result()


@pytest.fixture
def tune(call):
    return lambda *argv, faults={}: call(yolo_process.tune, argv, faults)


@pytest.fixture
def config(tmp_path):
    shapes = data.shapes(tmp_path / "shapes", train=24, val=8, pixels=64)
    files = {"data": str(shapes), "model": str(small_model(tmp_path / "small.yaml"))}
    return files | {"imgsz": 64, "batch": 4, "nbs": 4, "device": "cpu", "epochs": 1}


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def job(config, run):
    return [*(f"{name}={value}" for name, value in config.items()), "--out", run, "--trials=1"]


def load(folder):
    storage = JournalStorage(JournalFileBackend(str(folder / "study.log")))
    return optuna.load_study(study_name="yolo", storage=storage)


def finished(folder):
    return [trial for trial in load(folder).trials if trial.state.name == "COMPLETE"]


def settings(path):
    return yaml.safe_load(path.read_text())


def test_a_paused_training_ends_as_an_unbroken_one_does(call, config, tmp_path):
    config |= {"epochs": 8, "close_mosaic": 3, "optimizer": "SGD", "cos_lr": True, "val": False}
    whole = call(yolo_process.stretches, config, [8], tmp_path / "whole")
    # The pauses fall within the warm-up, as the mosaic closes, and after that.
    paused = call(yolo_process.stretches, config, [1, 5, 6, 8], tmp_path / "paused")
    assert paused["schedule"] == whole["schedule"]
    assert [mosaic for _, _, mosaic, _ in paused["schedule"][::6]] == [1] * 5 + [0] * 3
    assert len({tuple(files) for files in paused["files"][::6]}) == 8  # No epoch is replayed.
    assert paused["validations"] == whole["validations"] + 3
    losses = [
        call(yolo_process.checkpoint, tmp_path / name / "weights/best.pt")[2]["val/box_loss"]
        for name in ("whole", "paused")
    ]
    assert losses[1] == pytest.approx(losses[0], rel=0.05)
    assert settings(tmp_path / "paused/args.yaml")["model"] == config["model"]


def test_a_training_that_ran_out_of_patience_keeps_its_score(call, config, tmp_path):
    config |= {"epochs": 30, "patience": 1, "optimizer": "SGD", "lr0": 0.3}
    seen = call(yolo_process.stretches, config, [29, 30], tmp_path / "run")
    assert seen["schedule"][-1][0] < 28
    assert seen["scores"][0] == seen["scores"][1] > 0


@pytest.mark.parametrize("words", [[], ["optimizer=Adam", "momentum=0.8", "freeze=None"]])
def test_the_first_setting_is_yolo_train_and_its_yaml_repeats_it(words, call, tune, job, run):
    (run.parent / "cfg.yaml").write_text("freeze: 2\nlr0: 0.01\nmomentum: 0.937\n")
    words = ["cfg=cfg.yaml", *job[:-3], *words]
    tune(*words, *job[-3:], *FEW)
    weights, arguments, _ = call(yolo_process.checkpoint, run / "peak1.pt")
    assert arguments["optimizer"] != "auto"
    for name, given in {"plain": words, "again": [f"cfg={run}/peak1.yaml"]}.items():
        call(yolo_process.command, "train", *given, f"save_dir={run / name}", "plots=False")
        again = call(yolo_process.checkpoint, run / name / "weights/best.pt")[0]
        assert hash(again) == hash(weights), name


def test_rates_that_auto_would_ignore_are_tried_and_so_is_its_own(tune, job, run):
    output = tune(*job, *FEW, "--trials=3", "lr0=0.00005", "momentum=0.8")
    tried = [(trial.params["imgsz"], trial.params["lr0"]) for trial in finished(run)]
    assert tried == [(64, 0.00005), (32, 0.00005), (64, 0.001667)]
    assert settings(run / "peak1.yaml")["momentum"] == 0.8
    # It is said after the first training, and again under the table.
    assert output.startswith("Every training so far has learnt next to nothing")
    assert output.count("more epochs") == 2


def test_each_peak_has_its_own_weights_and_settings(call, tune, job, run):
    output = tune(*job, *FEW, *LEARNS, "--trials=3", faults={("run-0000", 0): "out of memory"})
    peaks = find_peaks(load(run))
    assert str(peaks) in output
    assert "The starting point: mAP" in output
    assert len(peaks) == len(list(run.glob("peak*.pt"))) > 1
    for rank, peak in enumerate(peaks, 1):
        _, arguments, metrics = call(yolo_process.checkpoint, run / f"peak{rank}.pt")
        written = settings(run / f"peak{rank}.yaml")
        assert peak.params.items() <= written.items() <= arguments.items()
        assert written["batch"] == (2 if peak.trial.user_attrs["folder"] == "run-0000" else 4)
        assert peak.values == [metrics["metrics/mAP50-95(B)"], written["imgsz"] / 32]
    assert "run-0000" in [peak.trial.user_attrs["folder"] for peak in peaks]

    weights = [call(yolo_process.checkpoint, path) for path in sorted(run.glob("peak*.pt"))]
    shutil.rmtree(run / "trials")
    with pytest.raises(SystemExit, match="does not hold them"):
        tune(*job, *FEW, *LEARNS)
    assert [call(yolo_process.checkpoint, path) for path in sorted(run.glob("peak*.pt"))] == weights


def test_minutes_alone_limit_the_search(tune, job, run):
    argv = [*job[:-1], *FEW, "--minutes=0.02"]
    assert "peak1.pt" in tune(*argv)
    count = len(load(run).trials)
    assert "peak1.pt" in tune(*argv, "--minutes=0.001")
    assert len(load(run).trials) == count


def test_mishaps_lose_no_setting_and_the_same_command_resumes(tune, job, run):
    argv = [*job, *FEW, "--epochs=3", "--trials=2"]
    with yolo_process.start(run.parent) as doomed, pytest.raises(BrokenProcessPool):
        doomed.submit(yolo_process.tune, argv, {("run-0000", 1): "killed"}).result()
    with (run / "study.log").open("a") as log:
        log.write('{"op_code":')  # as a full disk leaves it
    # Epoch 0 was over before the kill, so it is not trained again.
    faults = {("run-0000", 0): "killed", ("run-0001", 1): "Ctrl-C"}
    assert "Interrupted" in tune(*argv, faults=faults)
    assert (run / "peak1.pt").exists()
    assert "1 failed" in tune(*argv, faults={("run-0001", 2): "error"})
    tune(*argv)
    assert [trial.params["imgsz"] for trial in finished(run)] == [64, 32]


def test_a_folder_of_release_0_3_opens_and_goes_on(call, tune, tmp_path, run):
    """That release finished three trials of this command, and was killed in the fourth."""
    with tarfile.open(Path(__file__).with_name("yolo-0.3.0.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    log = run / "study.log"
    log.write_text(log.read_text().replace("/tmp/yolo-job", str(tmp_path)))
    shapes = data.shapes(tmp_path / "shapes", train=24, val=8, pixels=64)
    argv = [f"--data={shapes}", "--model=small.yaml", "--out=run", "imgsz=64", "batch=4", "nbs=4"]
    argv += ["device=cpu", *LEARNS, "auto_augment=None", "val=False"]
    before, (weights, *_) = load(run).trials, call(yolo_process.checkpoint, run / "peak1.pt")

    with pytest.raises(SystemExit, match="'epochs': 6"):
        tune(*argv, "--epochs=7")
    minutes = sum(trial.user_attrs.get("minutes", 0) for trial in before)
    for spent in ("--trials=3", f"--minutes={minutes}"):
        (run / "peak1.pt").unlink()
        tune(*argv, spent)
        assert hash(call(yolo_process.checkpoint, run / "peak1.pt")[0]) == hash(weights)
    assert finished(run) == before[:3]

    tune(*argv, "--trials=5")
    *old, retried, new = finished(run)
    assert old == before[:3]
    assert retried.params == before[3].params
    assert new.distributions == before[0].distributions
    assert len(list(run.glob("peak*.pt"))) == len(find_peaks(load(run)))


def test_the_same_job_resumes_after_a_download_and_another_is_refused(tune, job, run):
    job = [*job, *FEW, "--model=yolo11n.pt"]
    tune(*job)
    assert (run.parent / "yolo11n.pt").exists()
    assert "peak1.pt" in tune(*job)
    with pytest.raises(SystemExit, match=r"'epochs': 1.*another --out"):
        tune(*job, "--epochs=3")
    (run.parent / "shapes/images/train/0.jpg").unlink()
    with pytest.raises(SystemExit, match=r"'images': \[24, 8\]"):
        tune(*job)
    assert len(load(run).trials) == 1


def test_an_earlier_run_steers_the_search_and_is_left_as_it_was(tune, job, tmp_path):
    with tarfile.open(Path(__file__).with_name("yolo-0.3.0.tar.xz")) as archive:
        archive.extractall(tmp_path / "old", filter="data")
    before = (tmp_path / "old/run/study.log").read_bytes()
    for name, flags in {"cold": [], "warm": ["--earlier=old/run"]}.items():
        tune(*job, *FEW, "optimizer=AdamW", "--trials=4", "--out", name, *flags)
    cold, warm = ([t.params for t in finished(tmp_path / name)] for name in ("cold", "warm"))
    assert cold[:2] == warm[:2]
    assert cold[2:] != warm[2:]
    assert (tmp_path / "old/run/study.log").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "left_out"),
    [
        (["--epochs=2", "close_mosaic=1", "weight_decay=0", "box=30"], set()),
        (["scale=(0.5,1.2)", "--fix", "cls=2"], {"scale", "cls", "mosaic", "lrf"}),
        (["close_mosaic=0", "rect=True", "time=0.0001", "--epochs=2", "val=False"], {"mosaic"}),
    ],
)
def test_only_settings_that_can_vary_and_have_an_effect_are_searched(
    words, left_out, tune, job, run
):
    tune(*job, *words)
    assert SETTINGS - finished(run)[0].params.keys() == left_out
    assert settings(run / "peak1.yaml")["cls"] == (2 if "cls" in left_out else 0.5)


def test_a_classifier_has_no_box_gains_and_no_map(tune, job, run, tmp_path):
    for image in (tmp_path / "shapes/images").glob("*/*.jpg"):
        folder = tmp_path / "classes" / image.parent.name / str(int(image.stem) % 2)
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(image, folder)
    model = small_model(tmp_path / "classifier.yaml", ("Classify", ["nc"]))
    assert "accuracy_top1" in tune(*job, "--data=classes", "--model", model)
    assert finished(run)[0].params.keys() == {"imgsz", "lr0", "weight_decay", "scale"}
    assert load(run).metric_names == ["fitness", "ms"]


def test_a_segmenters_sum_is_not_called_map(tune, job, run, tmp_path):
    for path in (tmp_path / "shapes/labels").glob("*/*.txt"):
        path.write_text("0 .2 .2 .8 .2 .8 .8 .2 .8\n")
    model = small_model(tmp_path / "segmenter.yaml", ("Segment", ["nc", 8, 16]))
    assert "mAP50-95(M)" in tune(*job, *FEW, "--model", model)
    assert load(run).metric_names == ["fitness", "ms"]


@pytest.mark.parametrize(
    ("name", "head", "depth", "sizes"),
    [
        ("p6.yaml", ("Detect", ["nc"]), 6, [128, 64]),
        ("rtdetr.yaml", ("RTDETRDecoder", ["nc", 16, 20, 2, 2, 1, 16]), 4, [128, 64]),
    ],
)
def test_other_models_are_tuned_and_paused(name, head, depth, sizes, tune, job, run, tmp_path):
    shapes = data.shapes(tmp_path / "few", train=4, val=2, pixels=64)
    model = small_model(tmp_path / name, head, depth)
    tune(*job, *FEW, "--data", shapes, "--model", model, "imgsz=128", "--epochs=2", "--trials=2")
    assert [trial.params["imgsz"] for trial in finished(run)] == sizes
    assert finished(run)[0].distributions["imgsz"].step == max(2**depth, 32)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("mosiac=0", "mosiac"),
        ("mosaic", "name=value"),
        ("cfg=absent.yaml", "absent.yaml"),
        ("--data=absent.yaml", "absent.yaml"),
        ("--earlier=absent", "--out of another run"),
        ("--fix=batch", "--fix takes"),
        ("device=0,1", "one device"),
    ],
)
def test_bad_input_is_refused_before_any_trial(word, message, tune, job, run):
    with pytest.raises(SystemExit, match=message):
        tune(*job, word)
    assert not run.exists()


def test_without_ultralytics_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setitem(sys.modules, "ultralytics", None)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setenv("YOLO_OFFLINE", "1")
    with pytest.raises(SystemExit, match="pip install ultralytics"):
        runpy.run_module("examples.tune_yolo")
