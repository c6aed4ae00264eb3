"""Compare samplers on equal budgets: python -m benchmarks.tuning tables peaks --seeds 20"""

import argparse
import warnings
from pathlib import Path

import optuna

from benchmarks.tuning import headstart, lcbench
from benchmarks.tuning.contenders import SAMPLERS, run
from benchmarks.tuning.results import DEFAULT_PATH, Results
from benchmarks.tuning.suites import SUITES

GROUPS = {"headstart": headstart.NAMES, "all": (*SUITES, *headstart.NAMES)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuning", description=__doc__)
    parser.add_argument("suites", nargs="+", choices=[*SUITES, *headstart.NAMES, *GROUPS])
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, help="default: each suite's own")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--results", type=Path, default=DEFAULT_PATH)
    lcbench.add_flag(parser)
    args = parser.parse_args()
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    suites = SUITES | headstart.suites(args.surrogate)
    names = [name for given in args.suites for name in GROUPS.get(given, [given])]
    if any(suites[name].tasks == headstart.TASKS for name in names):
        lcbench.check_flag(parser, args.surrogate)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    warnings.filterwarnings("ignore", "The value nan is not acceptable")

    seeds = range(args.seeds)
    for name in names:
        suite = suites[name]
        results = Results(args.results, suite.lists_peaks)
        print(f"{name}, {suite.trials} trials: mean ± standard error |", *suite.tasks)
        for sampler in args.samplers or suite.samplers:
            for seed in seeds:
                for task in suite.tasks:
                    if (key := (name, task, sampler, seed)) not in results.figures:
                        results.add(key, run(suite, task, sampler, seed))
            summary = results.summary(name, suite.tasks, sampler, seeds)
            for figure, (mean, error, by_task) in summary.items():
                each = " ".join(f"{value:6.1f}" for value in by_task)
                print(f"  {sampler:18} {figure:6}{mean:6.2f} ±{error:5.2f} | {each}", flush=True)


if __name__ == "__main__":
    main()
