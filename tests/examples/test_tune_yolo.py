import json
import runpy
import sys
from concurrent.futures.process import BrokenProcessPool
from importlib.util import find_spec

import optuna
import pytest
import yaml
from filelock import FileLock
from optuna.storages.journal import JournalFileBackend, JournalStorage

from benchmarks.yolo import data
from optuna_glowworm import find_peaks
from tests.examples import yolo_process

# Unlike YOLO11n, this learns something in a second.
SMALL_MODEL = {
    "nc": 2,
    "backbone": [[-1, 1, "Conv", [width, 3, 2]] for width in (8, 16, 16)],
    "head": [[[2], 1, "Detect", ["nc"]]],
}


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    if not find_spec("ultralytics"):
        pytest.skip("pip install ultralytics")
    with yolo_process.start(tmp_path_factory.mktemp("settings")) as process:
        yield process


@pytest.fixture
def tune(process):
    return lambda *argv, faults={}: process.submit(yolo_process.tune, argv, faults).result()


@pytest.fixture
def checkpoint(process):
    return lambda path: process.submit(yolo_process.checkpoint, path).result()


@pytest.fixture
def job(tmp_path):
    (tmp_path / "small.yaml").write_text(json.dumps(SMALL_MODEL))
    shapes = data.shapes(tmp_path / "shapes", train=24, val=8, pixels=64)
    flags = ["--data", shapes, "--model", tmp_path / "small.yaml", "--out", tmp_path / "run"]
    return [*flags, "imgsz=64", "batch=4", "nbs=4", "device=cpu", "--epochs=2", "--trials=1"]


def load(folder):
    storage = JournalStorage(JournalFileBackend(str(folder / "study.log")))
    return optuna.load_study(study_name="yolo", storage=storage)


def states(folder):
    return [trial.state.name for trial in load(folder).trials]


def test_the_first_trial_is_yolo_train_and_its_yaml_repeats_it(process, tune, checkpoint, tmp_path):
    shapes = data.shapes(tmp_path / "my shapes", train=8, val=2, pixels=64)
    words = [f"data={shapes}", "model=yolo11n.yaml", "epochs=2", "imgsz=64", "batch=4"]
    tune("--trials=1", "--out", tmp_path / "run", *words)
    weights, arguments, _ = checkpoint(tmp_path / "run/peak1.pt")
    assert arguments["optimizer"] != "auto"
    for name, given in {"plain": words, "again": [f"cfg={tmp_path}/run/peak1.yaml"]}.items():
        place = [f"save_dir={tmp_path / name}", "plots=False"]
        process.submit(yolo_process.command, "train", *given, *place).result()
        assert hash(checkpoint(tmp_path / name / "weights/best.pt")[0]) == hash(weights), name


def test_each_peak_has_its_own_weights_and_settings(tune, checkpoint, job, tmp_path):
    run = tmp_path / "run"
    output = tune(*job, "--epochs=6", "--trials=6", "lr0=0.01", "optimizer=AdamW")
    peaks = find_peaks(load(run))
    assert str(peaks) in output
    assert "The starting point: mAP" in output
    assert len(peaks) == len(list(run.glob("peak*.pt"))) > 1
    assert peaks[0].value > 0
    first, second = load(run).trials[:2]
    assert second.params == first.params | {"imgsz": 32}
    for rank, peak in enumerate(peaks, 1):
        _, arguments, score = checkpoint(run / f"peak{rank}.pt")
        settings = yaml.safe_load((run / f"peak{rank}.yaml").read_text())
        assert peak.params.items() <= settings.items() <= arguments.items()
        assert score == pytest.approx(peak.value, abs=1e-5)
        assert peak.trial.user_attrs["epoch 5"][1] == peak.values[1] == settings["imgsz"] / 32
        assert "epoch 6" not in peak.trial.user_attrs  # A finished training is never pruned.


def test_a_mishap_costs_one_trial_and_the_same_command_resumes(tune, job, tmp_path):
    run, argv = tmp_path / "run", [*job, "--trials=5"]
    with yolo_process.start(tmp_path) as doomed, pytest.raises(BrokenProcessPool):
        doomed.submit(yolo_process.tune, argv, {1: "out of memory", 2: "killed"}).result()
    assert states(run) == ["COMPLETE", "FAIL", "RUNNING"]

    assert "Interrupted" in tune(*argv, faults={3: "Ctrl-C"})
    assert (run / "peak1.pt").exists()
    tune(*argv, faults={5: "pruned"})
    assert states(run) == ["COMPLETE", "FAIL", "FAIL", "FAIL", "COMPLETE", "PRUNED"]
    killed, interrupted, finished = load(run).trials[2:5]
    assert killed.params == interrupted.params == finished.params
    assert sorted(path.parts[-3:] for path in run.glob("trials/*/weights/*")) == [
        ("0", "weights", "best.pt"),
        ("4", "weights", "best.pt"),
    ]

    spent = sum(trial.user_attrs.get("minutes", 0) for trial in load(run).trials)
    for budget in ("--trials=5", f"--minutes={spent}"):
        assert "peak1.pt" in tune(*job, "--trials=7", budget)
    assert len(states(run)) == 6


def test_a_run_in_which_all_fails_gives_up(tune, job, tmp_path):
    with pytest.raises(SystemExit, match="No trial is complete"):
        tune(*job, "--trials=11", faults=dict.fromkeys(range(10), "out of memory"))
    assert states(tmp_path / "run") == ["FAIL"] * 10


def test_another_job_is_refused_and_nothing_is_lost(tune, job, tmp_path):
    tune(*job)
    with pytest.raises(SystemExit, match=r"'epochs': 2.*another --out"):
        tune(*job, "--epochs=3")
    with FileLock(tmp_path / "run/lock"), pytest.raises(SystemExit, match="Another process"):
        tune(*job)
    (tmp_path / "shapes/images/train/0.jpg").unlink()
    with pytest.raises(SystemExit, match=r"'images': \[24, 8\]"):
        tune(*job)
    assert states(tmp_path / "run") == ["COMPLETE", "WAITING"]


def test_an_earlier_run_steers_the_search_and_is_left_as_it_was(tune, job, tmp_path):
    tune(*job, "--epochs=6", "--trials=4", "lr0=0.01", "optimizer=AdamW")
    before = (tmp_path / "run/study.log").read_bytes()
    new = ["--data", data.shapes(tmp_path / "new", train=8, val=4, pixels=64), "--epochs=1"]
    for name, flags in {"cold": [], "warm": ["--earlier", tmp_path / "run"]}.items():
        tune(*job, *new, "--trials=3", "--out", tmp_path / name, *flags)
    cold, warm = (load(tmp_path / name).trials for name in ("cold", "warm"))
    assert states(tmp_path / "warm") == ["COMPLETE"] * 3
    assert cold[0].params == warm[0].params
    assert cold[2].params != warm[2].params
    assert (tmp_path / "run/study.log").read_bytes() == before


def test_a_trainings_own_arguments_can_be_the_start(tune, job, tmp_path):
    tune(*job, "weight_decay=0", "box=30", "scale=(0.5,1.2)")
    tune(f"cfg={tmp_path}/run/trials/0/args.yaml", "--trials=1", "--out", tmp_path / "next")
    first, second = (load(tmp_path / name).trials[0] for name in ("run", "next"))
    assert first.params == second.params
    assert first.values[0] == second.values[0]
    assert (second.params["weight_decay"], second.params["box"]) == (0, 30)
    assert yaml.safe_load((tmp_path / "next/peak1.yaml").read_text())["scale"] == [0.5, 1.2]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("mosiac=0", "mosiac"),
        ("mosaic", "name=value"),
        ("cfg=absent.yaml", "absent.yaml"),
        ("--data=absent.yaml", "absent.yaml"),
        ("--earlier=absent", "--out of another run"),
        ("device=0,1", "one device"),
    ],
)
def test_bad_input_is_refused_before_any_trial(word, message, tune, job, tmp_path):
    with pytest.raises(SystemExit, match=message):
        tune(*job, word)
    assert not (tmp_path / "run/study.log").exists()


def test_without_ultralytics_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ultralytics", None)
    monkeypatch.setenv("YOLO_OFFLINE", "1")
    with pytest.raises(SystemExit, match="pip install ultralytics"):
        runpy.run_module("examples.tune_yolo")
