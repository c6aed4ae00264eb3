"""examples/tune_yolo.py against `model.tune()` and one long training, in equal time.

    python -m benchmarks.yolo ours --seed 0 --bccd BCCD_Dataset/BCCD

A call runs one contender on one seed, unless that is finished, and prints the figures of all that
have been run. After an interruption, the same call goes on. With no contender it only prints.

`defaults` is one training of the job, and is run first: each tuner gets --trainings times its
minutes, and `long` gets that many times its epochs. All start from the same setting and weights.
Models are chosen on the validation split and scored on the test split. The job is sized for one
thread, which Ultralytics uses on two cores. Elsewhere it uses all cores but one, up to eight.
"""

import argparse
import os
from pathlib import Path

from benchmarks.yolo import data, figures, offline


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("contender", nargs="?", choices=["defaults", "ours", "model.tune", "long"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bccd", type=Path, help="the folder with Annotations and JPEGImages")
    parser.add_argument("--trainings", type=int, default=10, help="the budget, in trainings")
    parser.add_argument("--train", type=int, default=16, help="images to train on")
    parser.add_argument("--val", type=int, default=87, help="images to validate on")
    parser.add_argument("--imgsz", type=int, default=192)
    parser.add_argument("--epochs", type=int, default=400)
    parser.add_argument("--model", default=str(Path(__file__).with_name("small.yaml")))
    parser.add_argument("--out", type=Path, default="runs/yolo-benchmark")
    args = parser.parse_args(argv)

    out, images = args.out.resolve(), f"{args.train}+{args.val}"
    scale = f"{images}-{args.imgsz}px-{args.epochs}epochs-{args.trainings}trainings"
    runs = out / f"{Path(args.model).name}-{scale}"
    if args.contender:
        if not args.bccd or not (args.bccd / "ImageSets/Main/test.txt").exists():
            parser.error("--bccd must name the BCCD folder of github.com/Shenggan/BCCD_Dataset")
        os.environ.update(offline.environment(out / "config"), OMP_NUM_THREADS="1")
        os.environ["YOLO_VERBOSE"] = "false"  # Drawing progress bars would take from the budget.
        from benchmarks.yolo import contenders  # Ultralytics reads the variables on import.

        config = {
            "data": str(data.bccd(args.bccd, out / f"bccd-{images}", args.train, args.val)),
            "model": args.model,
            "imgsz": args.imgsz,
            "epochs": args.epochs,
            "seed": args.seed,
            "device": "cpu",
            # Small batches give so few images enough steps.
            "batch": 4,
            "nbs": 4,
        }
        contenders.run(args.contender, config, args.trainings, runs)
    print(figures.report(runs))


if __name__ == "__main__":
    main()
