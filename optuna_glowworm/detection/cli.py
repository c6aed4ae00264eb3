"""The command line, for any recipe."""

import argparse
import io
import os
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import optuna

from optuna_glowworm.detection.commands import COMMANDS, export_peaks, run_command
from optuna_glowworm.detection.data.dataset import DetectionData, merge_classes
from optuna_glowworm.detection.data.read import read_quietly
from optuna_glowworm.detection.data.scenes import generate_scenes
from optuna_glowworm.detection.data.splits import split_data
from optuna_glowworm.detection.errors import DetectionError, Interrupted
from optuna_glowworm.detection.models.builtin import HEATMAP, MODELS, SMALL_FCOS
from optuna_glowworm.detection.models.export import check_export
from optuna_glowworm.detection.models.pretrained import pretrained_weights
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.results.table import METRICS, WITHIN, reason_for
from optuna_glowworm.detection.stored import clear_disk_errors, locked
from optuna_glowworm.detection.study.storage import stored_setup
from optuna_glowworm.detection.training import clock
from optuna_glowworm.detection.training.process import prepare_process, process_age
from optuna_glowworm.detection.tuning.samplers import PRUNERS, SAMPLERS
from optuna_glowworm.detection.tuning.settings import COSTS, Settings, cost_for, recipe_of

_MINUTES, _DEMO_MINUTES = 20, 4
_LONGEST_IMPORTS = 20  # seconds; an older process has been doing something else
_DEMO_TRIALS, _DEMO_EPOCHS = 20, 4  # for a run that seeks accuracy alone


def main(recipe: Recipe | None = None, argv: Sequence[str] | None = None) -> int:
    """Tune ``recipe`` as the command line says, and return the exit status.

    That is 0 on success, 1 if no trial was completed, 2 for bad input and 130 after Ctrl-C.
    The default recipe is that of the run to resume, or else ``HEATMAP``.
    """
    started = clock.now()
    if argv is None and (age := process_age()) < _LONGEST_IMPORTS:
        started -= age  # a script's minutes include its imports
    if isinstance(sys.stdout, io.TextIOWrapper):  # a class name may not fit the console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    argv = sys.argv[1:] if argv is None else argv
    if argv and argv[0] in COMMANDS:
        return run_command(recipe, argv)
    args = _parser(recipe or HEATMAP).parse_args(argv)
    recipe = MODELS[args.model] if args.model else recipe
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)  # its lines would tear the progress bar
    try:
        with clear_disk_errors():
            return _check_data(args) if args.check_data else _tune(recipe, args, started)
    except DetectionError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        if isinstance(interrupt, Interrupted):
            print(f"\n{interrupt}\n")
        print("Stopped. The same command resumes.", file=sys.stderr)
        return 130
    finally:
        optuna.logging.set_verbosity(verbosity)


def _check_data(args: argparse.Namespace) -> int:
    with TemporaryDirectory() as scratch:
        data = read_quietly(args.data) if args.data else generate_scenes(scratch)
    data = merge_classes(data) if args.single_class else data
    print(data, *(f"warning: {note}" for note in data.notes), sep="\n")
    counts = Counter(label for s in data.samples for label in s.labels[~s.crowd].tolist())
    print("classes:", ", ".join(f"{c} {counts[n]}" for n, c in enumerate(data.classes, 1)))
    try:
        splits = split_data(data, args.group_by, resplit=args.resplit)
    except DetectionError as error:
        if args.group_by:
            raise
        print(f"splits: none, since {error}")
    else:
        print(f"splits: {splits}", *(f"note: {note}" for note in splits.notes), sep="\n")
    return 0


def _tune(recipe: Recipe | None, args: argparse.Namespace, started: float) -> int:
    prepare_process()
    if args.export:
        check_export(None if args.export is True else args.export)
    out = args.out or _default_out(recipe, args)
    stored = stored_setup(out, args.storage, args.study_name)
    recipe = recipe or recipe_of(stored)
    if args.pretrained:
        args.weights = pretrained_weights(recipe)
    options: dict[str, Any] = {
        **vars(args),
        "n_trials": args.trials,
        "n_peaks": args.peaks,
        "progress": True,
    }
    settings = Settings(**{field.name: options[field.name] for field in fields(Settings)})
    settings = _with_default_budget(settings, cost_for(recipe, settings, stored), not args.data)
    data = args.data or _demo_scenes(out)

    from optuna_glowworm.detection.tuning.run import run

    results = run(data, out, recipe, settings, started)
    print(f"\n{results}\n")
    if not results.peaks:
        return 1
    chosen = results.choose(args.choose, within=args.within)
    about = reason_for(chosen, results, args.choose, args.within)
    print(f"Recommended: trial {chosen.trial}, {about}")
    print(f"Its weights: {out / chosen.weights.relative_to(results.folder)}")
    print(f"All peaks: {out / 'peaks.json'}, {out / 'detections.png'}, {out / 'report.html'}")
    if args.export:
        export_peaks(recipe, results, chosen, args.export)
    return 0


def _with_default_budget(settings: Settings, cost: str | None, is_demo: bool) -> Settings:
    if cost and (settings.minutes, settings.n_trials, settings.epochs) == (None, None, None):
        return replace(settings, minutes=_DEMO_MINUTES if is_demo else _MINUTES)
    if is_demo and not cost:
        settings = replace(settings, epochs=settings.epochs or _DEMO_EPOCHS)
    if is_demo and (settings.minutes, settings.n_trials) == (None, None):
        return replace(settings, n_trials=_DEMO_TRIALS)
    return settings


def _default_out(recipe: Recipe | None, args: argparse.Namespace) -> Path:
    path = Path(os.path.abspath(args.data or "scenes"))
    name = f"{path.parent.name}-{path.stem}" if path.is_file() else path.name
    new, old = (
        Path("runs") / f"{name}-{one.name}{'-single-class' * args.single_class}"
        for one in (recipe or HEATMAP, recipe or SMALL_FCOS)
    )
    # A command of release 0.1, whose default recipe was another, goes on with the run it began.
    is_old_command = not (args.minutes or args.max_latency or args.cost)
    return old if is_old_command and old.is_dir() and not new.exists() else new


def _demo_scenes(out: Path) -> DetectionData:
    labels = out / "scenes" / "annotations.coco.json"
    with locked(out):
        return read_quietly(labels) if labels.exists() else generate_scenes(labels.parent)


def _gap(text: str) -> float:
    if not float(text) >= 0:
        raise argparse.ArgumentTypeError("must be 0 or more")
    return float(text)


def _parser(recipe: Recipe) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=f"Tune {recipe.name}, and get detectors from fastest to most accurate. "
        "The same command resumes a study.",
        epilog="A finished run has the commands export, predict and report, each with its --help.",
    )
    add = parser.add_argument_group("data").add_argument
    add("--data", metavar="PATH", help="COCO, VOC, YOLO and others (default: generated scenes)")
    add("--check-data", action="store_true", help="read the data, say what was mended, and exit")
    add("--single-class", action="store_true", help="treat all classes as one")
    add("--group-by", metavar="FIELD", help="keep a patient's images, say, in one split")
    add("--resplit", action="store_true", help="replace the data's own splits, if they leak")

    add = parser.add_argument_group("budget").add_argument
    about = f"for the whole run, resumes included (default: {_MINUTES}; demo: {_DEMO_MINUTES})"
    add("--minutes", type=float, metavar="M", help=about)
    add("--max-latency", type=float, metavar="MS", help="the most that one image may take")
    add("--cost", choices=COSTS, help="what accuracy is traded against (default: latency)")
    add("--workers", type=int, metavar="N", help="processes (default: by the cores and the time)")

    add = parser.add_argument_group("training").add_argument
    add("--model", choices=MODELS, help=f"a built-in recipe (default: {recipe.name})")
    add("--epochs", type=int, metavar="N", help="train every model afresh, for so long")
    add("--image-size", type=int, metavar="PIXELS", help="longer side (default: searched)")
    about = "train on mirror images too (default: for one class that faces both ways)"
    add("--mirror", action=argparse.BooleanOptionalAction, help=about)
    about = "let the search turn images by right angles (default: if each class faces all ways)"
    add("--turn", action=argparse.BooleanOptionalAction, help=about)
    add("--device", help="such as cpu or cuda:1 (default: a CUDA GPU if there is one)")

    add = parser.add_argument_group("starting weights").add_mutually_exclusive_group().add_argument
    add("--weights", type=Path, metavar="FILE", help="a state dict that every trial starts from")
    add("--pretrained", action="store_true", help="torchvision's for --model; may download them")

    add = parser.add_argument_group("study").add_argument
    add("--trials", type=int, metavar="N", help="settings to try (default: as the minutes allow)")
    add("--sampler", type=str.lower, choices=SAMPLERS, default="glowworm", help="default: glowworm")
    add("--pruner", choices=PRUNERS, help="default: glowworm")
    add("--seed", type=int, default=0, help="for sampling and training (default: 0)")
    add("--out", type=Path, metavar="DIR", help="for the study and results (default: under runs/)")
    add("--storage", metavar="URL", help="a database that workers share (default: SQLite in DIR)")
    add("--study-name", metavar="NAME", default="detector", help="default: detector")

    add = parser.add_argument_group("peaks").add_argument
    add("--peaks", type=int, metavar="N", default=5, help="the most to return (default: 5)")
    add("--tolerance", type=_gap, metavar="MAP", help="leave out peaks this far below the best")
    add("--choose", choices=METRICS, default="latency_ms", help="default: latency_ms")
    about = f"for --choose (default: {WITHIN})"
    add("--within", type=_gap, metavar="MAP", default=WITHIN, help=about)
    about = "write every peak as ONNX, or the chosen one to FILE"
    add("--export", nargs="?", const=True, type=Path, metavar="FILE", help=about)
    return parser
