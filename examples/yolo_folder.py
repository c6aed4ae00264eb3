"""What tune_yolo.py keeps in its --out folder: the study, its job, and the peaks' files."""

import json
import logging
import math
import os
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import optuna
from optuna.exceptions import ExperimentalWarning
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState
from ultralytics import YOLO
from ultralytics.utils import DEFAULT_CFG_DICT, LOGGER, YAML, torch_utils
from yolo_trainer import Config, effects, first_batch, starting_point

from optuna_glowworm import GlowwormSampler, Peaks

Space = dict[str, tuple[float, float, bool]]  # Each setting's range, and whether it is logarithmic.
Timer = Callable[[Any, Sequence[int]], dict[str, float]]  # A network's latency at each image size.

QUICK = 0.6  # The second setting's latency, as a share of the first's.
VERSION = 2  # Release 0.3.0 wrote version 1.


def storage(folder: Path) -> JournalStorage:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "study.log"
    lock = JournalFileOpenLock(str(path))
    if path.exists() and path.read_bytes()[-1:] != b"\n":
        lock.acquire()  # A full disk can cut the last line short, which would spoil the next.
        os.truncate(path, path.read_bytes().rfind(b"\n") + 1)
        lock.release()
    return JournalStorage(JournalFileBackend(str(path), lock))


def located(config: Config) -> Config:
    """With the full paths of the files that exist. One that is downloaded does so only later."""
    paths = {name: Path(config[name]) for name in ("data", "model")}
    return config | {name: str(path.resolve()) for name, path in paths.items() if path.exists()}


def check_job(study: optuna.Study, job: Config, out: Path) -> None:
    """Store the job, unless the study has trials of another one."""
    job = json.loads(json.dumps(job | {"version": VERSION}))
    stored = located(study.user_attrs["job"]) if study.trials else job
    if is_old := stored["version"] == 1:  # It left out val, and every name=None.
        stored |= {n: v for n, v in job.items() if v is None or n in ("val", "version")}
        stored["fixed"] = []
    old, new = DEFAULT_CFG_DICT | stored, DEFAULT_CFG_DICT | job
    if changed := {name: old.get(name) for name in old | new if old.get(name) != new.get(name)}:
        sys.exit(f"{out} was run with {changed}. Give another --out, and this as --earlier.")
    for killed in study.get_trials(states=[TrialState.RUNNING]) if is_old else []:
        # One with larger images may have been killed for its memory, and would be again.
        if killed.params.get("imgsz", math.inf) <= study.user_attrs["start"]["imgsz"]:
            study.enqueue_trial(killed.params)
        study.tell(killed.number, state=TrialState.FAIL)
    study.set_user_attr("job", job)


def ranges(space: Space, start: Config, rate: float) -> Space:
    """The space with lr0, widened to hold the start. A pair, as scale may be, is left as it is."""
    rates = [rate, start["lr0"]]
    wide = {"lr0": (min(rates) / 10, min(max(rates) * 10, 1), True)}
    for name, (low, high, log) in space.items():
        if isinstance(value := start[name], int | float):
            wide[name] = (min(low, value), max(high, value), log and value > 0)
    return wide


def plan(start: Config, trainer: Any, space: Space, fixed: list[str], latencies: Timer) -> Config:
    """What is searched, the latency of each image size, and the settings to train first."""
    space, usual = ranges(space, start, trainer.args.lr0), effects(start)
    for name, (low, high, _) in list(space.items()):
        other = {name: high if start[name] < (low + high) / 2 else low}
        if name in fixed or (name != "lr0" and effects(start | other) == usual):
            del space[name]
    size, stride = start["imgsz"], trainer.stride
    sizes = range(max(size // 2 // stride, 1) * stride, int(size * 1.25) + 1, stride)
    ms = latencies(trainer.ema.ema, [size] if "imgsz" in fixed else sizes)
    quick = [int(pixels) for pixels in ms if ms[pixels] <= QUICK * ms[str(size)]]
    own = {name: start[name] for name in ["imgsz", *space]}
    first = [own, own | {"imgsz": max(quick, default=min(map(int, ms)))}]
    first += [own | {"lr0": trainer.args.lr0}] if "lr0" in space else []  # optimizer=auto's rate
    first = [setting for place, setting in enumerate(first) if setting not in first[:place]]
    return {"start": start, "space": space, "ms": ms, "first": first}


def open_study(given: Config, args: Namespace, space: Space, latencies: Timer) -> optuna.Study:
    """Begin the study, or check that the stored one is of the same job."""
    try:
        trainer, given = first_batch(given), located(given)
    except Exception as error:
        sys.exit(f"Ultralytics cannot start this training: {error}")
    LOGGER.setLevel(max(LOGGER.level, logging.WARNING))  # `tune` shows the progress from here on.
    optuna.logging.set_verbosity(logging.WARNING)
    study = optuna.create_study(
        study_name="yolo",
        storage=storage(args.out),
        load_if_exists=True,
        directions=["maximize", "minimize"],
        sampler=GlowwormSampler(seed=trainer.args.seed, earlier=args.earlier),
    )
    images = [len(trainer.train_loader.dataset), len(trainer.test_loader.dataset)]
    check_job(study, given | {"images": images, "fixed": args.fixed}, args.out)
    if not study.trials:
        start = starting_point(given, trainer, list(space))
        for name, value in plan(start, trainer, space, args.fixed, latencies).items():
            study.set_user_attr(name, value)
    elif "space" not in study.user_attrs:  # Version 1 searched every setting.
        start = study.user_attrs["start"]
        study.set_user_attr("space", ranges(space, start, start["lr0"]))
    is_map = sum("mAP50-95" in name for name in trainer.metrics) == 1
    with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
        study.set_metric_names(["mAP" if is_map else "fitness", "ms"])
    return study


def spent_by_version_1(study: optuna.Study) -> list[float]:
    """The minutes of each trial that release 0.3.0 ran, which `tune` does not count."""
    return [trial.user_attrs["minutes"] for trial in study.trials if "minutes" in trial.user_attrs]


def publish(peaks: Peaks, start: Config, out: Path) -> list[Path]:
    """Write each peak's weights and the arguments that trained them. Returns the weights' paths."""
    old = sorted(out.glob("peak[1-9].pt"))  # They are the only copies if trials/ was cleared.
    with tempfile.TemporaryDirectory(dir=out) as staging:
        for rank, peak in enumerate(peaks, 1):
            # Version 1 named a training's folder for its trial.
            folder = out / "trials" / peak.trial.user_attrs.get("folder", str(peak.trial.number))
            for weights in filter(Path.exists, [folder / "weights/best.pt", *old]):
                saved = YOLO(weights).ckpt
                used, fitness = saved["train_args"], saved["train_metrics"]["fitness"]
                if (fitness, used["imgsz"]) == (peak.value, peak.params["imgsz"]):
                    torch_utils.strip_optimizer(weights, f"{staging}/peak{rank}.pt")
                    settings = {name: used.get(name, value) for name, value in start.items()}
                    YAML.save(f"{staging}/peak{rank}.yaml", settings)
                    break
            else:
                print(f"The weights of peak {rank} were deleted. Its setting is in the table.")
        new = [path.replace(out / path.name) for path in sorted(Path(staging).iterdir())]
    for stale in {*old, *out.glob("peak[1-9].yaml")} - {*new}:
        stale.unlink()
    return [path for path in new if path.suffix == ".pt"]
