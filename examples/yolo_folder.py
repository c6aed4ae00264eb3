"""What tune_yolo.py keeps in its --out folder: the study, its job, and the peaks' files."""

import json
import logging
import shutil
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock
from optuna.exceptions import ExperimentalWarning
from optuna.storages import BaseStorage, RDBStorage
from sqlalchemy import URL
from ultralytics import YOLO
from ultralytics.utils import DEFAULT_CFG_DICT, LOGGER, YAML, torch_utils
from yolo_trainer import Config, effects, first_batch, starting_point
from yolo_upgrade import read_journal, upgrade

from optuna_glowworm import GSOMSampler, Peaks

Space = dict[str, tuple[float, float, bool]]  # Each setting's range, and whether it is logarithmic.
Timer = Callable[[Any, Sequence[int]], dict[str, float]]  # A network's latency at each image size.

QUICK = 0.6  # The second setting's latency, as a share of the first's.
VERSION = 3  # yolo_upgrade.py reads the earlier ones.
DATABASE = "study.db"
STUDY = {"study_name": "yolo", "directions": ["maximize", "minimize"], "load_if_exists": True}


def sqlite(folder: Path) -> RDBStorage:
    url = URL.create("sqlite", database=str(folder / DATABASE)).render_as_string()
    return RDBStorage(url, engine_kwargs={"connect_args": {"timeout": 60}})


def write_database(source: BaseStorage, out: Path) -> None:
    """The database gets its name only once it is whole, so a kill leaves all of it or none."""
    draft = out / f"{DATABASE}.draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    storage = sqlite(draft)
    for name in optuna.get_all_study_names(source):
        optuna.copy_study(from_study_name=name, from_storage=source, to_storage=storage)
    storage.remove_session()
    storage.engine.dispose()
    (draft / DATABASE).replace(out / DATABASE)
    shutil.rmtree(draft)


def earlier_study(folder: Path) -> optuna.Study | None:
    """The study of another --out, if it has one. That folder is left as it is."""
    storage = sqlite(folder) if (folder / DATABASE).is_file() else read_journal(folder)
    if STUDY["study_name"] not in optuna.get_all_study_names(storage):
        return None
    return optuna.load_study(study_name=STUDY["study_name"], storage=storage)


def located(config: Config) -> Config:
    """With the full paths of the files that exist. One that is downloaded does so only later."""
    paths = {name: Path(config[name]) for name in ("data", "model")}
    return config | {name: str(path.resolve()) for name, path in paths.items() if path.exists()}


def check_job(study: optuna.Study, job: Config, out: Path) -> None:
    """Store the job, unless the study has trials of another one."""
    stored = located(study.user_attrs["job"]) if study.trials else job
    old, new = DEFAULT_CFG_DICT | stored, DEFAULT_CFG_DICT | job
    if changed := {name: old.get(name) for name in old | new if old.get(name) != new.get(name)}:
        sys.exit(f"{out} was run with {changed}. Give another --out, and this as --earlier.")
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


def load_study(job: Config, out: Path, space: Space, sampler: GSOMSampler) -> optuna.Study:
    """The folder's study, which is first made or converted if there is no database."""
    job = json.loads(json.dumps(job | {"version": VERSION}))
    if not (out / DATABASE).exists():
        memory = read_journal(out)
        study = optuna.create_study(storage=memory, **STUDY)
        upgrade(study, job, lambda start: ranges(space, start, start["lr0"]))
        check_job(study, job, out)
        write_database(memory, out)
    study = optuna.create_study(storage=sqlite(out), sampler=sampler, **STUDY)
    check_job(study, job, out)
    return study


def open_study(given: Config, args: Namespace, space: Space, latencies: Timer) -> optuna.Study:
    """Begin the study, or check that the stored one is of the same job."""
    try:
        trainer, given = first_batch(given), located(given)
    except Exception as error:
        sys.exit(f"Ultralytics cannot start this training: {error}")
    LOGGER.setLevel(max(LOGGER.level, logging.WARNING))  # `tune` shows the progress from here on.
    sampler = GSOMSampler(seed=trainer.args.seed, earlier=args.earlier)
    images = [len(trainer.train_loader.dataset), len(trainer.test_loader.dataset)]
    job = given | {"images": images, "fixed": args.fixed}
    args.out.mkdir(parents=True, exist_ok=True)
    with FileLock(args.out / "study.lock"):  # The same command may have been started twice.
        study = load_study(job, args.out, space, sampler)
        if not study.trials:
            start = starting_point(given, trainer, list(space))
            for name, value in plan(start, trainer, space, args.fixed, latencies).items():
                study.set_user_attr(name, value)
    is_map = sum("mAP50-95" in name for name in trainer.metrics) == 1
    with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
        study.set_metric_names(["mAP" if is_map else "fitness", "ms"])
    return study


def publish(peaks: Peaks, start: Config, out: Path) -> list[Path]:
    """Write each peak's weights and the arguments that trained them. Returns the weights' paths."""
    old = sorted(out.glob("peak[1-9].pt"))  # They are the only copies if trials/ was cleared.
    with tempfile.TemporaryDirectory(dir=out) as staging:
        for rank, peak in enumerate(peaks, 1):
            # A trial that `tune` did not run has a folder that is named for its number.
            folder = peak.folder or out / "trials" / str(peak.trial.number)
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
