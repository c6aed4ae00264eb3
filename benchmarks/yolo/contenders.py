"""The ways to spend the time, and the test scores of what each returns."""

import json
import shutil
from pathlib import Path

import torch
from ultralytics import YOLO
from ultralytics.utils import NUM_THREADS

from benchmarks.yolo.stopwatch import Stopwatch
from examples import tune_yolo
from examples.yolo_trainer import Config, first_batch, starting_point

Outcome = tuple[list[Path], int]  # The weights, best on validation first, and how many settings.

# As the documentation of `model.tune()` advises, these spare it all but the last validation.
QUICK = {"plots": False, "save": False, "val": False}


def first_weights(model: str, seed: int, runs: Path) -> str:
    """The same for all contenders. From a YAML, `model.tune()` would draw its own with no seed."""
    if not model.endswith(".yaml"):
        return model
    path = runs / f"start-{seed}.pt"
    if not path.exists():
        torch.manual_seed(seed)
        YOLO(model).save(runs / f"start-{seed}.new")
        (runs / f"start-{seed}.new").replace(path)
    return str(path)


def first_setting(config: Config) -> Config:
    """What the example starts from: the optimizer and rates that `yolo train` chooses."""
    return starting_point(config, first_batch(config), [])


def ours(config: Config, minutes: float, folder: Path) -> Outcome:
    pairs = [f"{name}={value}" for name, value in (config | QUICK).items()]
    # These are the steps of `main`, which would take Ctrl-C for the end of the search.
    given, args = tune_yolo.parse([f"--minutes={minutes}", f"--out={folder}", *pairs])
    study = tune_yolo.open_study(given, args, tune_yolo.SPACE, tune_yolo.latencies)
    tune_yolo.report(study, tune_yolo.search(study, args), folder)
    settings = {trial.user_attrs["tune_run"] for trial in study.trials if trial.params}
    return sorted(folder.glob("peak*.pt")), len(settings)


def tuner(config: Config, minutes: float, folder: Path, watch: Stopwatch) -> Outcome:
    """It has no time limit, so it is resumed for one more training while half of one fits."""
    log = folder / "tune/tune_results.ndjson"
    count = len(log.read_text().splitlines()) if log.exists() else 0
    while not count or watch.minutes() * (1 + 0.5 / count) < minutes:
        count += 1
        YOLO(config["model"]).tune(
            **config | QUICK, iterations=count, project=str(folder), name="tune", resume=True
        )
    return [folder / "tune/weights/best.pt"], count


def one_training(config: Config, folder: Path) -> Outcome:
    YOLO(config["model"]).train(**config | QUICK, patience=0, save_dir=str(folder))
    return [folder / "weights/best.pt"], 1


def score(weights: Path, config: Config) -> dict[str, float]:
    """The test mAP50-95, and the latency as a multiple of that at the job's own image size."""
    model = YOLO(weights)
    size = model.ckpt["train_args"]["imgsz"]
    folder = str(weights.parent / "test")
    metrics = model.val(data=config["data"], split="test", imgsz=size, plots=False, save_dir=folder)
    ms = tune_yolo.latencies(YOLO(weights).model, [size, config["imgsz"]] * 20)
    latency = ms[str(size)] / ms[str(config["imgsz"])]
    return {"imgsz": size, "mAP": metrics.box.map, "latency": latency}


def run(name: str, config: Config, trainings: int, runs: Path) -> float:
    """Finish a cell and write its result.json, unless it has one. Returns the cell's minutes."""
    folder = runs / f"{name}-{config['seed']}"
    if (folder / "result.json").exists():
        return json.loads((folder / "result.json").read_text())["minutes"]
    if name in ("defaults", "long"):  # A single training starts again if it was cut short.
        shutil.rmtree(folder, ignore_errors=True)
    else:
        budget = trainings * run("defaults", config, trainings, runs)
    folder.mkdir(parents=True, exist_ok=True)
    config = config | {"model": first_weights(config["model"], config["seed"], runs)}
    start = first_setting(config)
    with Stopwatch(folder / "minutes.txt") as watch:
        if name == "ours":
            weights, settings = ours(config, budget, folder)
        elif name == "model.tune":
            weights, settings = tuner(start, budget, folder, watch)
        else:
            epochs = config["epochs"] * (trainings if name == "long" else 1)
            weights, settings = one_training(start | {"epochs": epochs}, folder)
        minutes = watch.minutes()
    result = {"version": 2, "contender": name, "seed": config["seed"], "threads": NUM_THREADS}
    result |= {"settings": settings, "minutes": minutes}
    result["models"] = [score(path, config) for path in weights]
    (folder / "result.new").write_text(json.dumps(result, indent=1))
    (folder / "result.new").replace(folder / "result.json")
    return minutes
