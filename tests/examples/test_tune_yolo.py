import json
import os
import runpy
import shutil
import sys
import tarfile
import types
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
LEARNS = ["optimizer=AdamW", "lr0=0.01"]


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
def more_images(tmp_path):
    """Enough to learn from."""
    return str(data.shapes(tmp_path / "more", train=24, val=8, pixels=64))


@pytest.fixture
def config(tmp_path):
    shapes = data.shapes(tmp_path / "shapes", train=4, val=2, pixels=64)
    files = {"data": str(shapes), "model": str(small_model(tmp_path / "small.yaml"))}
    return files | {"imgsz": 64, "batch": 4, "nbs": 4, "device": "cpu", "epochs": 1}


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def job(config, run):
    return [*(f"{name}={value}" for name, value in config.items()), "--out", run, "--trials=1"]


def load(folder):
    return optuna.load_study(study_name="yolo", storage=f"sqlite:///{folder}/study.db")


def unpack(release, folder):
    """What that release left, as `run` and `small.yaml`. Returns its study."""
    with tarfile.open(Path(__file__).with_name(f"yolo-{release}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    log = folder / "run/study.log"
    log.write_text(log.read_text().replace("/tmp/yolo-job", str(folder)))
    copy = shutil.copy(log, folder / "whole.log")
    with log.open("a") as file:
        file.write('{"op_code":')  # as a full disk leaves it
    storage = JournalStorage(JournalFileBackend(str(copy)))
    return optuna.load_study(study_name="yolo", storage=storage)


def contents(trials):
    """All that they hold but their keys in the storage."""
    return [{n: value for n, value in vars(trial).items() if n != "_trial_id"} for trial in trials]


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def finished(folder):
    return [trial for trial in load(folder).trials if trial.state.name == "COMPLETE"]


def settings(path):
    return yaml.safe_load(path.read_text())


def test_a_paused_training_ends_as_an_unbroken_one_does(call, config, more_images, tmp_path):
    config["data"] = more_images
    config |= {"epochs": 8, "close_mosaic": 3, "optimizer": "SGD", "cos_lr": True, "val": False}
    whole = call(yolo_process.stretches, config | {"save": False}, [8], tmp_path / "whole")
    # The pauses fall within the warm-up, as the mosaic closes, and after that.
    paused = call(yolo_process.stretches, config, [1, 5, 6, 8], tmp_path / "paused")
    assert paused["schedule"] == whole["schedule"]
    assert [mosaic for _, _, mosaic, _ in paused["schedule"][::6]] == [1] * 5 + [0] * 3
    assert len({tuple(files) for files in paused["files"][::6]}) == 8  # No epoch is replayed.
    assert paused["validations"] == whole["validations"] + 3
    assert (paused["saves"], whole["saves"]) == ([*range(8)], [7])
    assert paused["finished"] == [False, False, False, True]
    best = call(yolo_process.checkpoint, tmp_path / "paused/weights/best.pt")[2]
    assert best["fitness"] == paused["scores"][-1]
    losses = [
        call(yolo_process.checkpoint, tmp_path / name / "weights/best.pt")[2]["val/box_loss"]
        for name in ("whole", "paused")
    ]
    assert losses[1] == pytest.approx(losses[0], rel=0.05)
    assert settings(tmp_path / "paused/args.yaml")["model"] == config["model"]


def test_a_training_that_ran_out_of_patience_is_finished_with_its_score(
    call, config, more_images, tmp_path
):
    config["data"] = more_images
    config |= {"epochs": 30, "patience": 1, "optimizer": "SGD", "lr0": 0.3}
    seen = call(yolo_process.stretches, config, [29, 30], tmp_path / "run")
    assert seen["schedule"][-1][0] < 28
    assert seen["scores"][0] == seen["scores"][1] > 0
    assert seen["finished"] == [True, True]


@pytest.mark.parametrize("words", [[], ["optimizer=Adam", "momentum=0.8", "freeze=None"]])
def test_the_first_setting_is_yolo_train_and_its_yaml_repeats_it(
    words, call, tune, job, run, more_images
):
    (run.parent / "cfg.yaml").write_text("freeze: 2\nlr0: 0.01\nmomentum: 0.937\n")
    words = ["cfg=cfg.yaml", *job[:-3], f"data={more_images}", *words]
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


def test_each_peak_has_its_own_weights_and_settings(call, tune, job, run, more_images):
    job = [*job, *FEW, *LEARNS, "--epochs=2", "--data", more_images]
    output = tune(*job, "--trials=3", faults={("run-0000", 0): "out of memory"})
    peaks = find_peaks(load(run))
    assert str(peaks) in output
    assert "The starting point: mAP" in output
    assert len(peaks) == len(list(run.glob("peak*.pt"))) > 1
    for rank, peak in enumerate(peaks, 1):
        _, arguments, metrics = call(yolo_process.checkpoint, run / f"peak{rank}.pt")
        written = settings(run / f"peak{rank}.yaml")
        assert peak.params.items() <= written.items() <= arguments.items()
        assert written["batch"] == (2 if peak.folder.name == "run-0000" else 4)
        assert peak.values == [metrics["metrics/mAP50-95(B)"], written["imgsz"] / 32]
    assert "run-0000" in [peak.folder.name for peak in peaks]

    weights = [call(yolo_process.checkpoint, path) for path in sorted(run.glob("peak*.pt"))]
    shutil.rmtree(run / "trials")
    with pytest.raises(SystemExit, match="does not hold them"):
        tune(*job)
    assert [call(yolo_process.checkpoint, path) for path in sorted(run.glob("peak*.pt"))] == weights


def test_minutes_alone_limit_the_search(tune, job, run):
    argv = [*job[:-1], *FEW, "--minutes=0.01"]
    assert "peak1.pt" in tune(*argv)
    count = len(load(run).trials)
    assert "peak1.pt" in tune(*argv, "--minutes=0.001")
    assert len(load(run).trials) == count


def test_mishaps_lose_no_setting_and_the_same_command_resumes(tune, job, run):
    argv = [*job, *FEW, "--epochs=3", "--trials=2"]
    with yolo_process.start(run.parent) as doomed, pytest.raises(BrokenProcessPool):
        doomed.submit(yolo_process.tune, argv, {("run-0000", 1): "killed"}).result()
    # Epoch 0 was over before the kill, so it is not trained again.
    faults = {("run-0000", 0): "killed", ("run-0001", 1): "Ctrl-C"}
    assert "Interrupted" in tune(*argv, faults=faults)
    assert (run / "peak1.pt").exists()
    assert "1 failed" in tune(*argv, faults={("run-0001", 2): "error"})
    tune(*argv)
    assert [trial.params["imgsz"] for trial in finished(run)] == [64, 32]


def test_a_folder_of_release_0_3_opens_and_goes_on(call, tune, tmp_path, run):
    """That release finished three trials of this command, and was killed in the fourth."""
    before = unpack("0.3.0", tmp_path).trials
    shapes = data.shapes(tmp_path / "shapes", train=24, val=8, pixels=64)
    argv = [f"--data={shapes}", "--model=small.yaml", "--out=run", "imgsz=64", "batch=4", "nbs=4"]
    argv += ["device=cpu", *LEARNS, "--epochs=6", "auto_augment=None", "val=False"]
    weights, *_ = call(yolo_process.checkpoint, run / "peak1.pt")

    with pytest.raises(SystemExit, match="'epochs': 6"):
        tune(*argv, "--epochs=7", "val=True")
    assert not (run / "study.db").exists()
    minutes = sum(trial.user_attrs.get("minutes", 0) for trial in before)
    for spent in ("--trials=3", f"--minutes={minutes}"):
        (run / "peak1.pt").unlink()
        tune(*argv, spent)
        assert hash(call(yolo_process.checkpoint, run / "peak1.pt")[0]) == hash(weights)
    assert contents(finished(run)) == contents(before[:3])

    tune(*argv, "--trials=5")
    *old, retried, new = finished(run)
    assert contents(old) == contents(before[:3])
    assert retried.params == before[3].params
    assert new.distributions == before[0].distributions
    assert len(list(run.glob("peak*.pt"))) == len(find_peaks(load(run)))


def test_a_folder_of_release_0_4_opens_and_goes_on_wherever_it_is(call, tune, tmp_path):
    """That release finished two runs of this command, and was killed after epoch 3 of the third."""
    before = unpack("0.4.0", tmp_path).trials
    run = (tmp_path / "run").rename(tmp_path / "moved")
    shapes = data.shapes(tmp_path / "shapes", train=24, val=8, pixels=64)
    argv = [f"--data={shapes}", "--model=small.yaml", "--out=moved", "imgsz=64", "batch=4", "nbs=4"]
    argv += ["device=cpu", "optimizer=SGD", "lr0=0.01", "--epochs=6", "val=False", *FEW]
    weights = call(yolo_process.checkpoint, run / "peak1.pt")[0]
    (run / "peak1.pt").unlink()

    done = [("run-0000", 5), ("run-0001", 5), ("run-0002", 2)]
    tune(*argv, "--trials=3", faults=dict.fromkeys(done, "killed"))
    *old, killed, resumed = load(run).trials
    assert contents(old) == contents(before[:-1])
    assert (killed.state.name, resumed.state.name) == ("FAIL", "COMPLETE")
    assert resumed.params == before[-1].params
    assert load(run).user_attrs["job"]["version"] == 3
    assert weights in [call(yolo_process.checkpoint, path)[0] for path in run.glob("peak*.pt")]


@pytest.mark.parametrize("release", ["0.3.0", "0.4.0"])
def test_a_conversion_that_is_killed_loses_nothing(release, call, tmp_path, run):
    old = unpack(release, tmp_path)
    job, files = {"fixed": []} | old.user_attrs["job"], files_in(run)
    # It dies in making the tables, the attributes and the trials, and as the file is to be named.
    for moment in [("commit", 1), ("commit", 8), ("commit", 16), ("os.rename", 1)]:
        assert call(yolo_process.convert_and_die, run, job, moment), moment
        assert not (run / "study.db").exists(), moment
    assert call(yolo_process.convert_and_die, run, job, ("shutil.rmtree", 2))
    assert (run / "study.db").exists()
    assert not call(yolo_process.convert_and_die, run, job, ("os.rename", 1))

    new, expected = load(run), old.trials
    if release == "0.3.0":  # Its killed trial is tried again, once.
        *trials, failed, waiting = new.trials
        assert (failed.state.name, waiting.state.name) == ("FAIL", "WAITING")
        assert failed.params == waiting.system_attrs["fixed_params"] == expected.pop().params
    else:
        trials = new.trials
    assert contents(trials) == contents(expected)
    assert (old.user_attrs | {"job": job | {"version": 3}}).items() <= new.user_attrs.items()
    assert (new.directions, new.metric_names) == (old.directions, old.metric_names)
    assert files.items() <= files_in(run).items()


def test_the_same_job_resumes_after_a_download_and_another_is_refused(tune, job, run):
    job = [*job, *FEW, "--model=yolo11n.pt"]
    tune(*job)
    assert (run.parent / "yolo11n.pt").exists()
    assert "peak1.pt" in tune(*job)
    with pytest.raises(SystemExit, match=r"'epochs': 1.*another --out"):
        tune(*job, "--epochs=3")
    (run.parent / "shapes/images/train/0.jpg").unlink()
    with pytest.raises(SystemExit, match=r"'images': \[4, 2\]"):
        tune(*job)
    assert len(load(run).trials) == 1


def test_earlier_runs_steer_the_search_and_are_left_as_they_were(tune, job, more_images, tmp_path):
    job = [*job, *FEW, "--data", more_images, "optimizer=AdamW", "--trials=4"]

    def tried(out, *flags):
        tune(*job, "--out", out, *flags)
        return [trial.params for trial in finished(tmp_path / out)]

    cold = tried("old/cold")
    for release in ("0.3.0", "0.4.0"):
        unpack(release, tmp_path / "old" / release)
    before = files_in(tmp_path / "old")
    warm = tried("warm", "--earlier=old/0.3.0/run", "--earlier=old/0.4.0/run", "--earlier=old/cold")
    assert cold[:2] == warm[:2]
    assert cold[2:] != warm[2:]
    assert files_in(tmp_path / "old") == before


@pytest.mark.parametrize("release", ["0.3.0", "0.4.0"])
def test_all_of_an_old_folder_is_read_as_earlier(release, call, tmp_path, run):
    trials = unpack(release, tmp_path).trials
    assert contents(call(yolo_process.earlier_trials, run)) == contents(trials)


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
    model = small_model(tmp_path / name, head, depth)
    tune(*job, *FEW, "--model", model, "imgsz=128", "--epochs=2", "--trials=2")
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


@pytest.mark.parametrize(
    ("installed", "cause"),
    [(None, "ultralytics"), (types.SimpleNamespace(__version__="8.4.100"), "is 8.4.100")],
)
def test_without_a_recent_ultralytics_it_says_what_to_install(installed, cause, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", types.SimpleNamespace())
    monkeypatch.setitem(sys.modules, "ultralytics", installed)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setenv("YOLO_OFFLINE", "1")
    with pytest.raises(SystemExit, match=rf'pip install "ultralytics>=8.4.190,<8.5"\n.*{cause}'):
        runpy.run_module("examples.tune_yolo")
