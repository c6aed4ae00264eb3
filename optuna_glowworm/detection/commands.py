"""The commands that use a finished run: export, predict and report."""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TextIO

import numpy as np
from PIL import UnidentifiedImageError
from tqdm.auto import tqdm

from optuna_glowworm.detection.data.damage import UNREADABLE
from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.images import open_upright
from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.builtin import BY_NAME
from optuna_glowworm.detection.models.export import check_export
from optuna_glowworm.detection.models.recipe import Recipe
from optuna_glowworm.detection.results.page import write_page
from optuna_glowworm.detection.results.peaks import REPORT_FILE, DetectorPeak, Results, load_results
from optuna_glowworm.detection.results.picture import drawn
from optuna_glowworm.detection.results.table import cheapest_first, reason_for
from optuna_glowworm.detection.stored import writing

if TYPE_CHECKING:
    from optuna_glowworm.detection.models.detector import Detector

COMMANDS = ("export", "predict", "report")
_DRAWN_SIDES = (640, 1280)  # within these, labels are legible and do not hide the objects
_LONGEST_NAME = 255  # bytes, on common file systems
_NO_IMAGE = "no image of a known format; save it, or a video's frames, as PNG or JPEG"


def run_command(recipe: Recipe | None, argv: Sequence[str]) -> int:
    """Run one of COMMANDS, and return the exit status. ``recipe`` may be the user's own."""
    args = _parser().parse_args(argv)
    try:
        return args.command(recipe, args)
    except DetectionError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as when the output goes to `head`
        return 1
    except KeyboardInterrupt:
        return 130


def export_peaks(
    recipe: Recipe | None, results: Results, chosen: DetectorPeak, to: Path | Literal[True]
) -> None:
    """What --export does: all peaks, or the chosen one if a file is named."""
    if to is True:
        _export_files(recipe, [peak.weights for peak in cheapest_first(results)], None)
    else:
        _export_files(recipe, [chosen.weights], to)


def _export_files(
    recipe: Recipe | None, weights: Sequence[Path], out: Path | None, min_score: float | None = None
) -> None:
    """Export each of ``weights`` beside itself, or the only one to ``out``."""
    check_export(out)
    for path in weights:
        detector = _load(path, recipe, "cpu")
        written = detector.export(out or path.with_suffix(".onnx"), min_score=min_score)
        print(f"Exported {path.stem}: {written}")


def _export(recipe: Recipe | None, args: argparse.Namespace) -> int:
    if args.trial is None and args.out is None and not _is_weights(args.run):
        weights = [peak.weights for peak in cheapest_first(load_results(args.run))]
    else:
        weights = [_chosen_weights(args)]
    _export_files(recipe, weights, args.out, args.min_score)
    return 0


def _predict(recipe: Recipe | None, args: argparse.Namespace) -> int:
    weights, paths = _chosen_weights(args), _images(args.images, args.draw)
    if args.out and args.out.suffix.lower() != ".jsonl":
        raise DetectionError(f"--out is {args.out}; name a file that ends in .jsonl")
    root = args.images if args.images.is_dir() else args.images.parent
    n_images, n_objects, all_drawn = 0, 0, True
    if args.draw:
        try:
            args.draw.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DetectionError(f"cannot write to {args.draw} ({error.strerror})") from error
    with _output(args.out) as file:
        detector = _load(weights, recipe, args.device)
        for path in tqdm(paths, unit="image", leave=False, disable=None if args.out else True):
            try:
                image = open_upright(path)
            except UNREADABLE as error:
                why = _NO_IMAGE if isinstance(error, UnidentifiedImageError) else error
                tqdm.write(f"warning: skipped {path} ({why})", sys.stderr)
                continue
            if image.info["damaged"]:
                tqdm.write(f"warning: {path} is slightly damaged, but was used", sys.stderr)
            found = detector.predict(image, min_score=args.min_score)
            name = path.relative_to(root).as_posix()
            objects = [one._asdict() | {"score": round(one.score, 4)} for one in found]
            line = {"image": name, "width": image.width, "height": image.height, "objects": objects}
            print(json.dumps(line), file=file)
            n_images, n_objects = n_images + 1, n_objects + len(found)
            if args.draw:
                side = int(np.clip(max(image.size), *_DRAWN_SIDES))
                try:
                    with writing(_drawing_of(args.draw / name)) as scratch:
                        drawn(image, found, side).save(scratch, "JPEG", quality=90)
                except DetectionError as error:
                    tqdm.write(f"warning: {error}", sys.stderr)
                    all_drawn = False
    print(f"{weights.stem} found {n_objects} objects in {n_images} images.", file=sys.stderr)
    return int(n_images < len(paths) or not all_drawn)


def _drawing_of(path: Path) -> Path:
    """A name that has no room for the extension is cut, and a digest keeps it apart from others."""
    name = os.fsencode(path.name)
    if len(name) + len(".jpg") <= _LONGEST_NAME:
        return path.with_name(f"{path.name}.jpg")
    start = name[: _LONGEST_NAME - 20].decode(errors="ignore")
    return path.with_name(f"{start}-{hashlib.sha256(name).hexdigest()[:8]}.jpg")


def _report(recipe: Recipe | None, args: argparse.Namespace) -> int:
    results = _with_peaks(args.run)
    path = results.folder / REPORT_FILE
    if not path.exists():  # the run's own page was made with the data, and holds more
        write_page(results)
    chosen = results.choose()
    about = reason_for(chosen, results, "latency_ms")
    print(f"{results}\n\nRecommended: trial {chosen.trial}, {about}\nReport: {path}")
    return 0


def _is_weights(path: Path) -> bool:
    return path.suffix == ".pt" and not path.is_dir()


def _with_peaks(run: Path) -> Results:
    results = load_results(run)
    if not results.peaks:
        raise DetectionError(f"the run in {run} has no peaks; run more trials")
    return results


def _chosen_weights(args: argparse.Namespace) -> Path:
    if _is_weights(args.run):
        if args.trial is not None:
            raise DetectionError(f"{args.run} is one detector; --trial needs the run's folder")
        return args.run
    results = _with_peaks(args.run)
    if args.trial is None:
        return results.choose().weights
    weights = {peak.trial: peak.weights for peak in cheapest_first(results)}
    if args.trial not in weights:
        numbers = ", ".join(map(str, weights))
        raise DetectionError(f"trial {args.trial} is not a peak; choose from {numbers}")
    return weights[args.trial]


def _load(path: Path, recipe: Recipe | None, device: str | None) -> Detector:
    from optuna_glowworm.detection.models.detector import load_among

    return load_among(BY_NAME | ({recipe.name: recipe} if recipe else {}), path, device)


def _images(source: Path, drawings: Path | None) -> list[Path]:
    if source.is_file():
        return [source]
    if not source.is_dir():
        raise DetectionError(f"{source} does not exist")
    folder = Folder(source)
    # Those that cannot be decoded are then named, like any unreadable file.
    paths = folder.images + [path for same in folder.foreign_images.values() for path in same]
    if drawings and drawings.resolve().is_relative_to(source.resolve()):
        raise DetectionError(
            f"--draw would put its pictures among those of {source}; go outside it"
        )
    if not paths:
        raise DetectionError(f"{source} holds no images")
    return paths


@contextmanager
def _output(path: Path | None) -> Iterator[TextIO]:
    """Written line by line, so that a long job that is stopped keeps what it has done."""
    if path is None:
        yield sys.stdout
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("w", encoding="utf-8", buffering=1)
    except OSError as error:
        raise DetectionError(f"cannot write {path} ({error.strerror})") from error
    with file:
        yield file


def _score(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number from 0 to 1, not {text!r}")


def _parser() -> argparse.ArgumentParser:
    peak = argparse.ArgumentParser(add_help=False)
    add = peak.add_argument
    add("run", type=Path, metavar="RUN", help="a run's folder, or one of its weights files")
    add("--trial", type=int, metavar="N", help="the peak (default: the fastest near the best)")
    add("--min-score", type=_score, metavar="SCORE", help="default: the best on the val split")

    parser = argparse.ArgumentParser()
    commands = parser.add_subparsers(required=True)
    about = "Write peaks as ONNX: all of them, unless --trial or --out asks for one."
    export = commands.add_parser("export", parents=[peak], description=about)
    export.add_argument("--out", type=Path, metavar="FILE", help="default: beside the weights")
    export.set_defaults(command=_export)

    about = "Detect objects, and print one line of JSON for each image."
    predict = commands.add_parser("predict", parents=[peak], description=about)
    add = predict.add_argument
    add("images", type=Path, metavar="IMAGES", help="an image, or a folder with its subfolders")
    add("--out", type=Path, metavar="FILE", help="write the lines to this .jsonl file")
    add("--draw", type=Path, metavar="DIR", help="also save each image with its boxes")
    add("--device", help="such as cpu or cuda:1 (default: a CUDA GPU if there is one)")
    predict.set_defaults(command=_predict)

    about = "Print a run's table, and write report.html if the run has none."
    report = commands.add_parser("report", description=about)
    report.add_argument("run", type=Path, metavar="RUN", help="a run's folder")
    report.set_defaults(command=_report)
    return parser
