"""Tuning a detector against training its known setting alone, on equal minutes.

    python -m benchmarks.detection.tuning --data bccd --run default --seed 0 --minutes 12

A call makes one run, or resumes it, and then prints the tables of all runs that have ended. Without
--run it only prints. `untuned` is the known setting, trained for all the minutes. `default` is
tuned with the default sampler, and any other run with the sampler of its name.
A run has --cores threads. Other flags go to the run.
"""

import argparse
import json
import math
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import optuna

from optuna_glowworm.detection import Results, load_results
from optuna_glowworm.studies.settings import setting_of

_PROGRAM = "from optuna_glowworm.detection import main; raise SystemExit(main())"
_FLAGS = {"untuned": ["--trials=1"], "default": []}
_ENDED = "ended.json"
# Each column's heading and format.
_COLUMNS = {
    "untuned mAP": ".3f",
    "first peak": ".3f",
    "ahead by": "+.3f",
    "val over the base's": "+.3f",
    "peaks": ".2g",
    "best within 0.8 of the latency": ".0%",
    "within 0.65": ".0%",
    "settings tried": ".3g",
    "minutes used": ".1f",
}


def figures(tuned: Results, untuned: Results | None) -> list[float]:
    """The columns, from test mAPs. The first peak is chosen by `val` alone."""
    plain = untuned.peaks[0].metrics if untuned else defaultdict(lambda: math.nan)
    first, base = tuned.peaks[0].metrics["mAP"], tuned.setup["base"]
    # The untuned model has the base's network, and timings compare only within one run.
    shares, latencies = (
        np.array([peak.metrics[name] / model[name] for peak in tuned.peaks])
        for name, model in (("mAP", plain), ("latency_ms", base))
    )
    study = optuna.load_study(study_name="detector", storage=f"sqlite:///{tuned.folder}/study.db")
    return [
        plain["mAP"],
        first,
        first - plain["mAP"],
        tuned.peaks[0].value - base["value"],
        len(tuned.peaks),
        *(max(shares[latencies <= most], default=math.nan) for most in (0.8, 0.65)),
        len({setting_of(trial) for trial in study.trials}),
        study.user_attrs["seconds used"] / 60,
    ]


def tables(out: Path) -> str:
    """A row for each tuned run and for the mean over its seeds, and then each run's peaks."""
    runs = {
        tuple(json.loads(path.read_text())): load_results(path.parent)
        for path in out.glob(f"*/{_ENDED}")
    }
    groups: dict[tuple, dict[object, list[float]]] = defaultdict(dict)
    peaks = [["data", "minutes", "cores", "seed", "run", "each peak's test mAP (val, ms)"]]
    for (data, minutes, cores, seed, kind), results in sorted(runs.items()):
        cell = (data, f"{minutes:g}", str(cores))
        listed = (
            f"{peak.metrics['mAP']:.3f} ({peak.value:.3f}, {peak.metrics['latency_ms']:.2f})"
            for peak in results.peaks
        )
        peaks.append([*cell, str(seed), kind, ", ".join(listed)])
        if kind != "untuned":
            untuned = runs.get((data, minutes, cores, seed, "untuned"))
            groups[*cell, kind][seed] = figures(results, untuned)
    rows = [["data", "minutes", "cores", "run", "seed", *_COLUMNS]]
    for group, seeds in groups.items():
        if len(seeds) > 1:  # a figure that one seed lacks has no mean
            seeds["mean"] = np.mean(list(seeds.values()), axis=0).tolist()
        for seed, values in seeds.items():
            pairs = zip(values, _COLUMNS.values(), strict=True)
            cells = ("none" if math.isnan(value) else format(value, form) for value, form in pairs)
            rows.append([*group, str(seed), *cells])
    return "\n\n".join(map(_markdown, (rows, peaks)))


def _markdown(rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(r)} |" for r in [rows[0], ["---"] * len(rows[0]), *rows[1:]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--run", help="untuned, default, or a sampler's name")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--minutes", type=float, default=12)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("runs/detection-tuning"))
    args, flags = parser.parse_known_args()
    if args.run and not args.data:
        parser.error("--run needs --data")

    if args.run:
        cell = [args.data.resolve().name, float(args.minutes), args.cores, args.seed, args.run]
        folder = args.out / "{}-{:g}-minutes-{}-cores-seed-{}-{}".format(*cell)
        flags += [f"--{name}={getattr(args, name)}" for name in ("data", "minutes", "seed")]
        flags += _FLAGS.get(args.run, [f"--sampler={args.run}"])
        if not (folder / _ENDED).exists():
            # A process of its own, as a user would start it.
            subprocess.run(
                [sys.executable, "-c", _PROGRAM, *flags, f"--out={folder}"],
                check=True,
                stdout=sys.stderr,
                env=os.environ | {"OMP_NUM_THREADS": str(args.cores)},
            )
            (folder / _ENDED).write_text(json.dumps(cell))
    print(tables(args.out))


if __name__ == "__main__":
    main()
