"""Tune an Ultralytics model, trading its accuracy against its latency.

    pip install "ultralytics>=8.4.190,<8.5"
    python examples/tune_yolo.py --data data.yaml --model yolo11n.pt --epochs 30 --minutes 240

Your own setting is tried first. The same command resumes. See docs/yolo.md.
"""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import optuna
from optuna.trial import TrialState
from packaging.version import Version

from optuna_glowworm import Peaks, Run, find_peaks, tune

OLDEST = "8.4.190"  # The script reads parts of Ultralytics' trainer, which 8.4.100 does not have.

os.environ.setdefault("YOLO_OFFLINE", "1")  # Weights that you name are still downloaded.
sys.path.append(str(Path(__file__).parent))
try:
    import torch
    import ultralytics

    if Version(ultralytics.__version__) < Version(OLDEST):
        raise ImportError(f"The installed Ultralytics is {ultralytics.__version__}.")
    from ultralytics import YOLO
    from ultralytics.cfg import parse_key_value_pair
    from ultralytics.utils import DEFAULT_CFG_DICT, YAML
    from yolo_folder import earlier_study, open_study, publish
    from yolo_trainer import AUTO, Config, train_stretch
except ImportError as error:
    sys.exit(
        f"This example needs Ultralytics {OLDEST} or later (AGPL-3.0): "
        f'pip install "ultralytics>={OLDEST},<8.5"\n{error}'
    )

# The range of each setting besides imgsz and lr0, and whether it is on a log scale.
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
# These belong to one training, so they are dropped from an args.yaml that is given as cfg.
PER_TRAINING = {"cfg", "project", "name", "save_dir", "exist_ok", "resume", "save"}
FLAT = """Every training so far has learnt next to nothing, or scored the same. Check the labels, \
start from pretrained weights, and try more epochs or a lower lr0."""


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


def train(trial: optuna.Trial, run: Run, save: bool = True) -> tuple[float, float]:
    """What `tune` calls for each stretch of epochs. Returns the fitness and the latency."""
    start, space, ms = map(trial.study.user_attrs.get, ["start", "space", "ms"])
    sizes = sorted(map(int, ms))
    step = sizes[1] - sizes[0] if sizes[1:] else 1
    size = trial.suggest_int("imgsz", sizes[0], sizes[-1], step=step)
    for name, (low, high, log) in space.items():
        trial.suggest_float(name, low, high, log=log)
    fitness = train_stretch(start | trial.params | {"save": save}, run)
    if run.is_finished and not scores(trial.study) and is_flat([fitness]):
        print(FLAT)
    return fitness, ms[str(size)]


def scores(study: optuna.Study) -> list[float]:
    return [trial.values[0] for trial in study.get_trials(False, [TrialState.COMPLETE])]


def is_flat(scores: list[float]) -> bool:
    return max(scores, default=1) < 0.01 or (len(scores) > 2 and len(set(scores)) == 1)


def parse(argv: list[str] | None) -> tuple[Config, argparse.Namespace]:
    """The arguments for `yolo train`, and our own."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", help="the data set's YAML")
    parser.add_argument("--model", help="weights or a model's YAML (yolo11n.pt)")
    parser.add_argument("--epochs", type=int, help="of a full training (100)")
    parser.add_argument("--minutes", type=float, default=240, help="over all calls (240)")
    parser.add_argument("--trials", type=int, help="the most settings to try, over all calls")
    parser.add_argument("--out", type=Path, default="runs/yolo", help="the folder (runs/yolo)")
    parser.add_argument("--earlier", type=Path, action="append", default=[], help="another --out")
    parser.add_argument(
        "--fix", action="append", default=[], help="name or name=value: not searched"
    )
    parser.add_argument("pairs", nargs="*", metavar="name=value", help="as for `yolo train`")
    args = parser.parse_intermixed_args(argv)
    args.out, args.fixed = args.out.resolve(), sorted({word.split("=")[0] for word in args.fix})
    pairs = args.pairs + [word for word in args.fix if "=" in word]
    try:
        given = dict(map(parse_key_value_pair, pairs))
        cfg = YAML.load(given["cfg"]) if given.get("cfg") else {}
    except Exception as error:
        sys.exit(f"Cannot read {pairs} as name=value, with cfg a YAML file: {error}")
    # An args.yaml lists the default rates even if optimizer=auto trained with others.
    cfg = {n: v for n, v in cfg.items() if not (n in AUTO and v == DEFAULT_CFG_DICT[n])}
    flags = {n: v for n in ("data", "model", "epochs") if (v := getattr(args, n)) is not None}
    args.save = (cfg | given).get("save", True)  # It changes no result, so it is not in the job.
    given = {name: v for name, v in (cfg | given | flags).items() if name not in PER_TRAINING}
    if not given.get("data"):
        sys.exit("--data is required.")
    if "," in str(given.get("device")):
        sys.exit("Give one device: with several, Ultralytics trains in other processes.")
    if not set(args.fixed) < set(searched := ["imgsz", "lr0", *SPACE]):
        sys.exit(f"--fix takes some of {', '.join(searched)}, but not all and no others.")
    studies = [run.resolve() != args.out and earlier_study(run) for run in args.earlier]
    for run, study in zip(args.earlier, studies, strict=True):
        if not study:
            sys.exit(f"--earlier must be the --out of another run, which {run} is not.")
    args.earlier = studies
    return given | {"model": given.get("model") or "yolo11n.pt"}, args


def search(study: optuna.Study, args: argparse.Namespace) -> Peaks:
    start, before = study.user_attrs["start"], study.user_attrs.get("minutes_before_tune", [])
    minutes = args.minutes - sum(before)
    n_runs = None if args.trials is None else args.trials - len(before)
    if minutes <= 0 or (n_runs is not None and n_runs <= 0):
        return find_peaks(study)
    for setting in study.user_attrs.get("first", [])[: args.trials]:
        study.enqueue_trial(setting, skip_if_exists=True)
    return tune(
        study,
        partial(train, save=args.save),
        steps=1 if start.get("time") else start["epochs"],  # A timed schedule cannot pause.
        timeout=60 * minutes,
        n_runs=n_runs,
        folder=args.out / "trials",
    )


def report(study: optuna.Study, peaks: Peaks, out: Path) -> None:
    start = study.user_attrs["start"]
    print(peaks if peaks else "No training is complete yet.")
    for path in publish(peaks, start, out) if peaks else []:
        metrics = YOLO(path).ckpt["train_metrics"].items()
        print(f"{path}:", ", ".join(f"{n[8:]} {v:.4f}" for n, v in metrics if "metrics/" in n))
    for trial in study.get_trials(states=[TrialState.COMPLETE]):
        if trial.params.items() <= start.items():
            print(
                "The starting point: {} {:.4f}, {:.1f} ms.".format(
                    study.metric_names[0], *trial.values
                )
            )
    if is_flat(scores(study)):
        print(FLAT)


def main(argv: list[str] | None = None) -> None:
    given, args = parse(argv)
    try:
        study = open_study(given, args, SPACE, latencies)
    except KeyboardInterrupt:
        sys.exit("Interrupted before any training.")
    try:
        peaks = search(study, args)
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on.")
        peaks = find_peaks(study)
    except Exception as error:
        report(study, find_peaks(study), args.out)
        sys.exit(f"The search has stopped: {error}")
    report(study, peaks, args.out)
    if not peaks:
        sys.exit(1)


if __name__ == "__main__":
    main()
