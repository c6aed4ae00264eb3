"""examples/tune_yolo.py against `model.tune()` and Ultralytics' defaults, on equal minutes.

    python -m benchmarks.yolo ours --seed 0 --bccd BCCD_Dataset/BCCD

A call runs one cell, unless that is finished, and prints the table of all at the same scale.
`defaults` is one training, and `long` is one that takes all the minutes. `model.tune-started` is
given our first trial to start from. Models are chosen on the validation split and scored on the
test split. Ultralytics trains on all cores but one, up to eight.
"""

import argparse
import json
import os
from pathlib import Path

from benchmarks.yolo import data, offline

NAMES = ["ours", "model.tune", "model.tune-started", "defaults", "long"]
CEILING = 0.6  # times the latency at --imgsz


def table(folder: Path) -> str:
    rows = [["contender", "seed", "trainings", "minutes", "best", f"best within {CEILING}x"]]
    rows.append(["---"] * len(rows[0]))
    for path in sorted(folder.glob("*/result.json")):
        cell = json.loads(path.read_text())
        quick = [model for model in cell["models"] if model["latency"] <= CEILING]
        scores = [
            "{mAP:.3f} ({imgsz} px, {latency:.2f}x)".format(**models[0]) if models else "none"
            for models in (cell["models"], quick)
        ]
        spent = [cell["trainings"], f"{cell['minutes']:.1f}"]
        rows.append([cell["contender"], cell["seed"], *spent, *scores])
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("contender", nargs="?", choices=NAMES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bccd", type=Path, help="the folder with Annotations and JPEGImages")
    parser.add_argument("--minutes", type=float, default=8)
    parser.add_argument("--train", type=int, default=40, help="images to train on")
    parser.add_argument("--val", type=int, default=24, help="images to validate on")
    parser.add_argument("--imgsz", type=int, default=224)
    parser.add_argument("--epochs", type=int, default=15)
    parser.add_argument("--model", help="by default, YOLO11n pretrained once on drawn shapes")
    parser.add_argument("--out", type=Path, default="runs/yolo-benchmark")
    args = parser.parse_args(argv)

    out, images = args.out.resolve(), f"{args.train}+{args.val}"
    scale = f"{images}-{args.imgsz}px-{args.epochs}epochs-{args.minutes:g}min"
    folder = out / f"{Path(args.model or 'shapes.pt').name}-{scale}"
    cell = folder / f"{args.contender}-{args.seed}"
    if args.contender and not (cell / "result.json").exists():
        if not args.bccd or not (args.bccd / "ImageSets/Main/test.txt").exists():
            parser.error("--bccd must name the BCCD folder of github.com/Shenggan/BCCD_Dataset")
        os.environ.update(offline.environment(out / "config"), OMP_NUM_THREADS="1")
        from benchmarks.yolo import contenders  # Ultralytics reads the variables on import.

        config = {
            "data": str(data.bccd(args.bccd, out / f"bccd-{images}", args.train, args.val)),
            "model": args.model or str(contenders.pretrain(out)),
            "imgsz": args.imgsz,
            "epochs": args.epochs,
            "seed": args.seed,
            "device": "cpu",
            # The default batches and schedule, shrunk to suit so few images and epochs.
            "batch": 8,
            "nbs": 8,
            "warmup_epochs": 1,
            "close_mosaic": 2,
        }
        contenders.run(args.contender, config, args.minutes, cell)
    print(table(folder))


if __name__ == "__main__":
    main()
