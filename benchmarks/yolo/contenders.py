"""The ways to spend the minutes, and the test scores of what each returns."""

import json
import shutil
import time
from pathlib import Path
from typing import Any

import optuna
from ultralytics import YOLO
from ultralytics.utils import NUM_THREADS

from benchmarks.yolo import data
from examples import tune_yolo
from examples.tune_yolo import Config

Outcome = tuple[list[Path], int]  # The weights, best on validation first, and how many trainings.


def pretrain(folder: Path) -> Path:
    """Stands in for yolo11n.pt. From random weights, a short training would learn nothing."""
    weights = folder / "shapes.pt"
    if not weights.exists():
        shapes = data.shapes(folder / "shapes", train=1600, val=32, pixels=128)
        config = {"imgsz": 128, "epochs": 8, "nbs": 16, "warmup_epochs": 0.5, "mosaic": 0}
        model = YOLO("yolo11n.yaml")
        model.train(data=str(shapes), **config, plots=False, save_dir=str(folder / "pretraining"))
        shutil.move(model.trainer.best, weights)
    return weights


def ours(config: Config, minutes: float, folder: Path) -> Outcome:
    pairs = [f"{name}={value}" for name, value in config.items()]
    tune_yolo.main([f"--minutes={minutes}", f"--out={folder}", *pairs])
    study = optuna.load_study(study_name="yolo", storage=tune_yolo.storage(folder))
    return sorted(folder.glob("peak*.pt")), len(study.trials)


def tuner(config: Config, minutes: float, folder: Path) -> Outcome:
    """It has no time limit, so it is resumed for one more training while time is left."""
    deadline, count = time.monotonic() + 60 * minutes, 0
    quick = {"plots": False, "save": False, "val": False}  # as in its documentation
    while not count or time.monotonic() < deadline:
        count += 1
        YOLO(config["model"]).tune(
            **config, **quick, iterations=count, project=str(folder), name="tune", resume=True
        )
    return [folder / "tune/weights/best.pt"], count


def started_tuner(config: Config, minutes: float, folder: Path) -> Outcome:
    """From the optimizer and rates that `yolo train` chooses, as ours is. Finding them is free."""
    start = tune_yolo.starting_point(config, tune_yolo.set_up(config, folder))
    return tuner(start, minutes, folder)


def defaults(config: Config, minutes: float, folder: Path) -> Outcome:
    """One training, as long as one of the tuners'."""
    YOLO(config["model"]).train(**config, plots=False, save_dir=str(folder))
    return [folder / "weights/best.pt"], 1


def defaults_long(config: Config, minutes: float, folder: Path) -> Outcome:
    """One training, with as many epochs as the minutes allow."""
    return defaults(config | {"time": minutes / 60}, minutes, folder)


CONTENDERS = {
    "ours": ours,
    "model.tune": tuner,
    "model.tune-started": started_tuner,
    "defaults": defaults,
    "long": defaults_long,
}


def score(weights: Path, config: Config) -> dict[str, float]:
    """The test mAP50-95, and the latency as a multiple of that at the default's image size."""
    model = YOLO(weights)
    size = model.ckpt["train_args"]["imgsz"]
    folder = str(weights.parent / "test")
    metrics = model.val(data=config["data"], split="test", imgsz=size, plots=False, save_dir=folder)
    ms = tune_yolo.latencies(YOLO(weights).model, [size, config["imgsz"]] * 3)
    latency = ms[str(size)] / ms[str(config["imgsz"])]
    return {"imgsz": size, "mAP": metrics.box.map, "latency": latency}


def run(name: str, config: Config, minutes: float, folder: Path) -> None:
    """Writes result.json. A cell that was cut short starts again, since it is timed."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    began = time.monotonic()
    weights, trainings = CONTENDERS[name](config, minutes, folder)
    result: dict[str, Any] = {
        "version": 1,
        "contender": name,
        "seed": config["seed"],
        "threads": NUM_THREADS,
        "trainings": trainings,
        "minutes": (time.monotonic() - began) / 60,
    }
    result["models"] = [score(path, config) for path in weights]
    (folder / "result.json").write_text(json.dumps(result, indent=1))
