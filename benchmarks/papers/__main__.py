"""Rerun the papers' experiments and print them beside the papers' figures.

python -m benchmarks.papers [PART ...] [--runs N] [--quick]
"""

import argparse
from pathlib import Path

from benchmarks.papers import khan, lv, wang, xu
from benchmarks.papers.plan import Plan

PARTS = {
    "xu-tables": xu.tables,
    "xu-peaks": xu.peaks,
    "lv-accuracy": lv.accuracy,
    "lv-evaluations": lv.evaluations,
    "khan": khan.problems,
    "wang": wang.table,
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--runs", type=int, help="runs for each figure (default: the paper's)")
    parser.add_argument("--quick", action="store_true", help="one run, on 2%% of each budget")
    parser.add_argument("--out", type=Path, default="runs/papers", help="the folder for plots")
    args = parser.parse_args(argv)
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no part {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
    if args.runs is not None and args.runs < 1:
        parser.error("--runs must be at least 1")
    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.parts or PARTS:
        PARTS[name](Plan(args.runs, args.quick, args.out))


if __name__ == "__main__":
    main()
