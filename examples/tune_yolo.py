"""Tune an Ultralytics detector, trading its mAP against its latency.

    pip install ultralytics
    python examples/tune_yolo.py --data data.yaml --model yolo11n.pt --epochs 30 --minutes 240

The first trial is what `yolo train` would run. The same command resumes. See docs/yolo.md.
"""

import argparse
import gc
import json
import math
import os
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState

from optuna_glowworm import GlowwormPruner, GlowwormSampler, find_peaks

os.environ.setdefault("YOLO_OFFLINE", "1")  # No analytics. Weights still download.
try:
    import torch
    from filelock import FileLock, Timeout
    from ultralytics import YOLO
    from ultralytics.cfg import parse_key_value_pair
    from ultralytics.utils import YAML
except ImportError as error:
    sys.exit(f"This example needs Ultralytics (AGPL-3.0): pip install ultralytics\n{error}")

Config = dict[str, Any]  # Arguments of `yolo train`.

# The range of each setting, and whether it is on a log scale. `suggest` adds lr0 and imgsz.
SPACE = {
    "lrf": (0.01, 1.0, True),
    "weight_decay": (1e-5, 1e-2, True),
    "box": (2.0, 20.0, True),
    "cls": (0.2, 4.0, True),
    "dfl": (0.5, 6.0, True),
    "hsv_s": (0.0, 0.9, False),
    "scale": (0.0, 0.9, False),
    "mosaic": (0.0, 1.0, False),
}
SEARCHED = ["imgsz", "lr0", *SPACE]
# These belong to one training, so they are dropped from an args.yaml that is given as cfg.
PER_TRAINING = {"cfg", "project", "name", "save_dir", "exist_ok", "resume", "val", "save"}
MOST_FAILURES = 10  # in a row
QUICK = 0.6  # The second trial's latency, as a share of the first's.


def image_sizes(start: Config) -> range:
    """From half the starting size to a quarter more."""
    return range(max(start["imgsz"] // 64, 1) * 32, int(start["imgsz"] * 1.25) + 1, 32)


def suggest(trial: optuna.Trial, start: Config) -> Config:
    sizes, rate = image_sizes(start), start["lr0"]
    trial.suggest_int("imgsz", sizes[0], sizes[-1], step=sizes.step)
    trial.suggest_float("lr0", rate / 10, rate * 10, log=True)
    for name, (low, high, log) in SPACE.items():
        if isinstance(start[name], int | float):  # A pair, as scale may be, is left as given.
            low, high = min(low, start[name]), max(high, start[name])
            trial.suggest_float(name, low, high, log=log and low > 0)
    return start | trial.params


def set_up(given: Config, folder: Path) -> Any:
    """Ultralytics' trainer, stopped before its first batch: it has checked and chosen all else."""

    def stop(trainer: Any) -> None:
        raise StopIteration

    model = YOLO(given["model"])
    model.add_callback("on_pretrain_routine_end", stop)
    try:
        model.train(**given | {"plots": False}, project=str(folder), name="set-up", exist_ok=True)
    except StopIteration:
        shutil.rmtree(model.trainer.save_dir)
    return model.trainer


def starting_point(given: Config, trainer: Any) -> Config:
    """Spell out what optimizer="auto" chose, since it would ignore the rates that we try."""
    names = [*SEARCHED, "optimizer", "warmup_bias_lr", "batch", "epochs"]
    start = given | {name: getattr(trainer.args, name) for name in names}
    start["momentum"] = trainer.optimizer.defaults.get("betas", [trainer.args.momentum])[0]
    return start


def latencies(network: torch.nn.Module, sizes: Sequence[int]) -> dict[str, float]:
    """Milliseconds for one image on this CPU, by size. Time your own target here, if you can."""
    network, ms = network.cpu().eval().fuse(verbose=False), {str(size): [] for size in sizes}
    with torch.inference_mode():
        for size in [*sizes] * 10:  # In turns, so that a busy spell slows all sizes alike.
            image = torch.zeros(1, network.yaml["channels"], size, size)
            began = time.perf_counter()
            network(image)
            ms[str(size)].append(1000 * (time.perf_counter() - began))
    return {size: min(times) for size, times in ms.items()}


def first_trials(start: Config, ms: dict[str, float]) -> list[Config]:
    """The start, and the same on smaller images, so that even a short search offers a choice."""
    setting, sizes = {name: start[name] for name in SEARCHED}, image_sizes(start)
    quick = [size for size in sizes if ms[str(size)] <= QUICK * ms[str(start["imgsz"])]]
    return [setting, setting | {"imgsz": max(quick, default=sizes[0])}]


def train(trial: optuna.Trial, config: Config, ms: float, folder: Path) -> float:
    """The validation mAP50-95 of the best epoch, whose weights are kept."""

    def after_epoch(trainer: Any) -> None:
        values, epoch = (trainer.best_fitness, ms), trainer.epoch + 1
        if not trainer.stop and trial.study.pruner.should_prune(trial, values, epoch):
            raise optuna.TrialPruned(f"Stopped after epoch {epoch}.")

    weights = folder / "trials" / str(trial.number) / "weights"
    model = YOLO(config["model"])
    model.add_callback("on_fit_epoch_end", after_epoch)
    try:
        model.train(**{"plots": False} | config, save_dir=str(weights.parent))
    except optuna.TrialPruned:
        shutil.rmtree(weights)
        raise
    (weights / "last.pt").unlink()
    return float(model.trainer.best_fitness)


def search(study: optuna.Study, args: argparse.Namespace) -> None:
    def objective(trial: optuna.Trial) -> tuple[float, float]:
        began = time.monotonic()
        try:
            config = suggest(trial, study.user_attrs["start"])
            ms = study.user_attrs["ms"][str(config["imgsz"])]
            return train(trial, config, ms, args.out), ms
        except KeyboardInterrupt:
            study.enqueue_trial(trial.params)
            raise
        finally:
            trial.set_user_attr("minutes", (time.monotonic() - began) / 60)

    # A trial that is still running was killed, by a reboot or by its own need for memory.
    for trial in study.get_trials(states=[TrialState.RUNNING]):
        study.tell(trial.number, state=TrialState.FAIL)
        if "second_try" not in trial.user_attrs:
            study.enqueue_trial(trial.params, {"second_try": True})

    failures = 0
    while True:
        spent = [t.user_attrs["minutes"] for t in study.trials if "minutes" in t.user_attrs]
        if sum(spent) >= args.minutes or len(spent) >= args.trials:
            return
        study.optimize(objective, n_trials=1, catch=[Exception], gc_after_trial=True)
        *_, last = (trial for trial in study.trials if trial.state.is_finished())
        failures = failures + 1 if last.state == TrialState.FAIL else 0
        if failures == MOST_FAILURES:
            print(f"Stopped, since {failures} trials in a row failed. Their errors are above.")
            return


def publish(study: optuna.Study, folder: Path) -> None:
    peaks = find_peaks(study)
    if not peaks:
        sys.exit("No trial is complete yet.")
    for stale in [*folder.glob("peak[1-9].pt"), *folder.glob("peak[1-9].yaml")]:
        stale.unlink()
    for rank, peak in enumerate(peaks, 1):
        YAML.save(folder / f"peak{rank}.yaml", study.user_attrs["start"] | peak.params)
        weights = folder / f"trials/{peak.trial.number}/weights/best.pt"
        shutil.copy(weights, folder / f"peak{rank}.pt")
    print(peaks)
    for trial in study.get_trials(states=[TrialState.COMPLETE]):
        if trial.params.items() <= study.user_attrs["start"].items():
            print("The starting point: mAP {:.4f}, {:.1f} ms.".format(*trial.values))
    print(f"Weights and settings are in {folder}: peak1.pt, peak1.yaml and so on.")


def storage(folder: Path) -> JournalStorage:
    path = str(folder / "study.log")
    return JournalStorage(JournalFileBackend(path, JournalFileOpenLock(path)))


def tune(given: Config, args: argparse.Namespace) -> None:
    earlier = [optuna.load_study(study_name="yolo", storage=storage(run)) for run in args.earlier]
    try:
        trainer = set_up(given, args.out)
    except Exception as error:
        sys.exit(f"Ultralytics cannot start this training: {error}")
    study = optuna.create_study(
        study_name="yolo",
        storage=storage(args.out),
        load_if_exists=True,
        directions=["maximize", "minimize"],
        sampler=GlowwormSampler(seed=trainer.args.seed, earlier=earlier),
        pruner=GlowwormPruner(),
    )
    images = [len(trainer.train_loader.dataset), len(trainer.test_loader.dataset)]
    job = json.loads(json.dumps(given | {"images": images, "version": 1}))  # as it is stored
    if not study.trials:
        start = starting_point(given, trainer)
        study.set_metric_names(["mAP", "ms"])
        study.set_user_attr("job", job)
        study.set_user_attr("start", start)
        study.set_user_attr("ms", latencies(trainer.model, image_sizes(start)))
        for setting in first_trials(start, study.user_attrs["ms"]):
            study.enqueue_trial(setting, skip_if_exists=True)
    old = study.user_attrs["job"]
    if changed := {name: old.get(name) for name in old | job if old.get(name) != job.get(name)}:
        sys.exit(f"{args.out} was run with {changed}. Give another --out, and this as --earlier.")

    del trainer  # Its loaders and GPU memory are needed.
    gc.collect()
    try:
        search(study, args)
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on.")
    publish(study, args.out)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", help="the data set's YAML")
    parser.add_argument("--model", help="weights or a model's YAML (yolo11n.pt)")
    parser.add_argument("--epochs", type=int, help="of a full training (100)")
    parser.add_argument("--minutes", type=float, default=240, help="over all calls (240)")
    parser.add_argument("--trials", type=int, default=math.inf, help="the most, over all calls")
    parser.add_argument("--out", type=Path, default="runs/yolo", help="the folder (runs/yolo)")
    parser.add_argument("--earlier", type=Path, action="append", default=[], help="another --out")
    parser.add_argument("pairs", nargs="*", metavar="name=value", help="as for `yolo train`")
    args = parser.parse_intermixed_args(argv)
    args.out = args.out.resolve()

    try:
        given = dict(map(parse_key_value_pair, args.pairs))
        cfg = YAML.load(given["cfg"]) if "cfg" in given else {}
    except Exception as error:
        sys.exit(f"Cannot read {args.pairs} as name=value, with cfg a YAML file: {error}")
    flags = {"data": args.data, "model": args.model, "epochs": args.epochs}
    pairs = [("model", "yolo11n.pt"), *cfg.items(), *given.items(), *flags.items()]
    given = {name: value for name, value in pairs if value is not None and name not in PER_TRAINING}
    if not given.get("data"):
        sys.exit("--data is required.")
    if "," in str(given.get("device")):
        sys.exit("Give one device: with several, Ultralytics trains in other processes.")
    for run in args.earlier:
        if not (run / "study.log").is_file() or run.resolve() == args.out:
            sys.exit(f"--earlier must be the --out of another run, which {run} is not.")
    for name in ("data", "model"):
        if Path(given[name]).exists():
            given[name] = str(Path(given[name]).resolve())

    args.out.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(args.out / "lock", timeout=0):
            tune(given, args)
    except Timeout:
        sys.exit(f"Another process is tuning in {args.out}. Wait for it, or give another --out.")


if __name__ == "__main__":
    main()
