"""Compare tuners on recorded trainings and a simulated clock: python -m benchmarks.deadline"""

import argparse
import os
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import optuna

from benchmarks.deadline import tasks
from benchmarks.deadline.contest import SCHEDULES, Contest, Rules
from benchmarks.tuning.contenders import SAMPLERS
from benchmarks.tuning.results import Results

CONTENDERS = ("gsom+tune", "gsom+glowworm", "tpe+hyperband", "random+halving", "random+none")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.deadline", description=__doc__)
    add = parser.add_argument
    add("contenders", nargs="*", default=CONTENDERS, metavar="SAMPLER+SCHEDULE")
    add("--trainings", nargs="+", type=float, default=[5, 10, 20], help="the deadlines")
    add("--families", nargs="+", choices=tasks.FAMILIES, default=tasks.FAMILIES)
    add("--seeds", type=int, default=8)
    add("--workers", type=int, default=1)
    add("--no-default", action="store_true")
    add("--cost", action="store_true", help="also minimise the seconds of a step")
    add("--data", type=Path, default=Path(os.environ.get("GLOWWORM_TEST_DATA", ".")))
    add("--out", type=Path, default=Path("runs/deadline/results.jsonl"), help="for what is kept")
    args = parser.parse_args()
    if min(args.seeds, args.workers, *args.trainings) <= 0:
        parser.error("--seeds, --workers and --trainings must be above 0")
    for sampler, _, schedule in (contender.partition("+") for contender in args.contenders):
        if sampler not in SAMPLERS or schedule not in SCHEDULES:
            parser.error(f"a contender joins one of {[*SAMPLERS]} to one of {[*SCHEDULES]} with +")
    if missing := [name for name in args.families if not any(args.data.glob(f"{name}*/*"))]:
        parser.error(f"{args.data} lacks {missing}. Give --data. {tasks.__doc__}")
    return args


def main() -> None:
    args = _arguments()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    results, seeds = Results(args.out, lists_peaks=False), range(args.seeds)
    families = {name: tasks.load(args.data, name) for name in args.families}
    for trainings in args.trainings:
        rules = Rules(trainings, not args.no_default, args.cost, args.workers)
        print(f"{rules}: mean ± standard error |", *families)
        for contender in args.contenders:
            by_figure = defaultdict(list)
            for family in families.values():
                for name, task in family.items():
                    for seed in seeds:
                        if (key := (str(rules), name, contender, seed)) not in results.figures:
                            results.add(key, Contest(task, rules).play(contender, f"{name} {seed}"))
                summary = results.summary(str(rules), tuple(family), contender, seeds)
                for figure, (mean, error, _) in summary.items():
                    by_figure[figure].append((mean, error))
            for figure, pairs in by_figure.items():
                means, errors = np.transpose(pairs)
                overall = f"{means.mean():5.1f} ±{np.linalg.norm(errors) / len(errors):4.1f}"
                each = " ".join(f"{mean:5.1f}" for mean in means)
                print(f"  {contender:18} {figure:6}{overall} | {each}", flush=True)


if __name__ == "__main__":
    main()
