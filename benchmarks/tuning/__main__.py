"""Compare samplers on equal budgets: python -m benchmarks.tuning tables peaks --seeds 20"""

import argparse
import warnings
from pathlib import Path

import optuna

from benchmarks.tuning.contenders import SAMPLERS, run
from benchmarks.tuning.results import DEFAULT_PATH, Results
from benchmarks.tuning.suites import SUITES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuning", description=__doc__)
    parser.add_argument("suites", nargs="+", choices=[*SUITES, "all"])
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, help="default: each suite's own")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--results", type=Path, default=DEFAULT_PATH)
    args = parser.parse_args()
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    warnings.filterwarnings("ignore", "The value nan is not acceptable")

    results, seeds = Results(args.results), range(args.seeds)
    for name in SUITES if "all" in args.suites else args.suites:
        suite = SUITES[name]
        print(f"{name}, {suite.trials} trials: mean ± standard error |", *suite.tasks)
        for sampler in args.samplers or suite.samplers:
            for seed in seeds:
                for task in suite.tasks:
                    if (key := (name, task, sampler, seed)) not in results.figures:
                        results.add(key, run(suite, task, sampler, seed))
            summary = results.summary(name, suite.tasks, sampler, seeds)
            for figure, (mean, error, by_task) in summary.items():
                each = " ".join(f"{value:6.1f}" for value in by_task)
                print(f"  {sampler:14} {figure:6}{mean:6.2f} ±{error:5.2f} | {each}", flush=True)


if __name__ == "__main__":
    main()
