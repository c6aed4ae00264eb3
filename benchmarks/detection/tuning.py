"""Tuning a detector against training its known setting alone, on equal minutes.

    python -m benchmarks.detection.tuning --data iot_kits --run tuned --seed 0

A call makes one run, or resumes it, and then prints the table of all runs that have ended. Without
--run it only prints. Untuned is the known setting, trained for all the minutes. A run has --cores
threads, and a tuned one its default workers. Other flags go to the run.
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

from optuna_glowworm.detection import DetectorPeak, Results, load_results

_PROGRAM = "from optuna_glowworm.detection import main; raise SystemExit(main())"
_FLAGS = {"tuned": [], "untuned": ["--trials=1", "--workers=1"]}
_ENDED = "ended.json"
_FAST = 0.6  # of the untuned latency
_HEADINGS = ["untuned", "best by `val`", "first peak", "recommended", "fast, of untuned", "peaks"]


def figures(tuned: Results, untuned: Results, known_ms: float) -> list[float]:
    """Test mAPs. Nothing is chosen by its test score."""

    def best(peaks: list[DetectorPeak]) -> float:
        return max(peaks, key=lambda peak: peak.value).metrics["mAP"] if peaks else math.nan

    plain = untuned.peaks[0].metrics["mAP"]
    fast = [peak for peak in tuned.peaks if peak.metrics["latency_ms"] <= _FAST * known_ms]
    chosen = (peak.metrics["mAP"] for peak in (tuned.peaks[0], tuned.choose()))
    return [plain, best(list(tuned.peaks)), *chosen, best(fast) / plain, len(tuned.peaks)]


def table(out: Path) -> str:
    """A row for each seed that has both runs, and their mean."""
    runs: dict[tuple, dict[str, Results]] = defaultdict(dict)
    for path in out.glob(f"*/{_ENDED}"):
        *cell, kind = json.loads(path.read_text())
        runs[tuple(cell)][kind] = load_results(path.parent)
    groups: dict[tuple, dict[object, list[float]]] = defaultdict(dict)
    for (*group, seed), pair in sorted(runs.items()):
        if len(pair) == len(_FLAGS):
            known_ms = pair["untuned"].peaks[0].metrics["latency_ms"]
            groups[tuple(group)][seed] = figures(pair["tuned"], pair["untuned"], known_ms)
    rows = [["data", "minutes", "cores", "seed", *_HEADINGS], ["---"] * (4 + len(_HEADINGS))]
    for (data, minutes, cores), seeds in groups.items():
        if len(seeds) > 1:
            seeds["mean"] = np.mean(list(seeds.values()), axis=0).tolist()
        for seed, (*scores, fast, n_peaks) in seeds.items():
            cells = [*(f"{s:.3f}" for s in scores), "none" if math.isnan(fast) else f"{fast:.0%}"]
            rows.append([data, f"{minutes:g}", str(cores), str(seed), *cells, f"{n_peaks:.2g}"])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--run", choices=_FLAGS)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--minutes", type=float, default=8)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("runs/detection-tuning"))
    args, flags = parser.parse_known_args()
    if args.run and not args.data:
        parser.error("--run needs --data")

    if args.run:
        cell = [args.data.resolve().name, args.minutes, args.cores, args.seed, args.run]
        folder = args.out / "{}-{:g}-minutes-{}-cores-seed-{}-{}".format(*cell)
        own = [f"--{name}={getattr(args, name)}" for name in ("data", "minutes", "seed")]
        if not (folder / _ENDED).exists():
            # A process of its own, as a user would start it, and since workers are forked.
            subprocess.run(
                [
                    sys.executable,
                    "-c",
                    _PROGRAM,
                    *flags,
                    *own,
                    f"--out={folder}",
                    *_FLAGS[args.run],
                ],
                check=True,
                stdout=sys.stderr,
                env=os.environ | {"OMP_NUM_THREADS": str(args.cores)},
            )
            (folder / _ENDED).write_text(json.dumps(cell))
    print(table(args.out))


if __name__ == "__main__":
    main()
