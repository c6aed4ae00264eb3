"""Compare samplers and pruners on equal epochs: python -m benchmarks.pruning lcbench loss"""

import argparse
import warnings
from pathlib import Path

import optuna

from benchmarks.pruning import digits, lcbench, taskset
from benchmarks.pruning.task import PRUNERS, Task, data_folder, run
from benchmarks.tuning.contenders import SAMPLERS
from benchmarks.tuning.results import Results

SUITES = ("lcbench", "taskset", "loss", "error", "loss,weights")
CONTENDERS = (
    *("glowworm+glowworm", "glowworm+none", "glowworm+median", "glowworm+halving"),
    *("tpe+glowworm", "tpe+none", "tpe+median", "tpe+hyperband", "random+halving"),
)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pruning", description=__doc__)
    parser.add_argument("suites", nargs="+", choices=SUITES, help="the last three train on digits")
    parser.add_argument("--contenders", nargs="+", default=CONTENDERS, metavar="SAMPLER+PRUNER")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--trainings", type=int, default=20, help="the budget, in full runs")
    parser.add_argument("--out", type=Path, default=Path("runs/pruning"), help="for what is kept")
    lcbench.add_flag(parser)
    parser.add_argument("--curves", **data_folder("taskset"))
    args = parser.parse_args()
    if min(args.seeds, args.trainings) < 1:
        parser.error("--seeds and --trainings must be at least 1")
    for sampler, _, pruner in (contender.partition("+") for contender in args.contenders):
        if sampler not in SAMPLERS or pruner not in PRUNERS:
            parser.error(f"a contender joins one of {[*SAMPLERS]} to one of {[*PRUNERS]} with +")
    if "lcbench" in args.suites:
        lcbench.check_flag(parser, args.surrogate)
    if "taskset" in args.suites and not any(args.curves.glob("*.npz")):
        parser.error(f"{args.curves} has no .npz file. Give --curves. {taskset.__doc__}")
    return args


def _compare(suite: str, tasks: dict[str, Task], args: argparse.Namespace) -> None:
    results, seeds = Results(args.out / "results.jsonl", lists_peaks=False), range(args.seeds)
    label = f"{suite}, {args.trainings} trainings"
    print(f"{label}: mean ± standard error |", *tasks)
    several = any(task.n_objectives > 1 for task in tasks.values())
    for contender in args.contenders:
        if several and not contender.endswith(("+none", "+glowworm")):
            continue  # Optuna's pruners take one objective.
        for name, task in tasks.items():
            for seed in seeds:
                if (key := (label, name, contender, seed)) not in results.figures:
                    results.add(key, run(task, contender, seed, args.trainings))
        summary = results.summary(label, tuple(tasks), contender, seeds)
        for figure, (mean, error, by_task) in summary.items():
            each = " ".join(f"{value:6.3g}" for value in by_task)
            print(f"  {contender:18} {figure:9}{mean:7.3g} ±{error:7.2g} | {each}", flush=True)


def main() -> None:
    args = _arguments()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    warnings.filterwarnings("ignore", "The value nan is not acceptable")
    for suite in args.suites:
        if suite == "lcbench":
            tasks = {name: lcbench.load(args.surrogate, name) for name in lcbench.TASKS}
        elif suite == "taskset":
            tasks = {path.stem: taskset.load(path) for path in sorted(args.curves.glob("*.npz"))}
        else:
            tasks = {"digits": digits.load(args.out / "digits", suite)}
        _compare(suite, tasks, args)


if __name__ == "__main__":
    main()
