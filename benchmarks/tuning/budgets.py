"""From what budget a swarm does better without the model: python -m benchmarks.tuning.budgets"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import optuna

from benchmarks.swarms.functions import ackley, rastrigin, rosenbrock
from benchmarks.tuning.contenders import OURS
from benchmarks.tuning.results import DEFAULT_PATH, Results
from benchmarks.tuning.suites import SUITES

BUDGETS, DIM = (100, 300, 1000, 2000), 6
# Each takes offsets from its optimum, as shares of the range, and is 0 there.
FUNCTIONS = {
    "rosenbrock": lambda offsets: rosenbrock(1 + 10 * offsets),
    "ackley": lambda offsets: ackley(60 * offsets),
    "rastrigin": lambda offsets: rastrigin(10 * offsets),
}
# An objective, and the figure that is taken from a study of it.
Task = tuple[Callable, Callable[[optuna.Study], float]]


def best_value(function: str, seed: int) -> Task:
    optimum = np.random.default_rng(seed).uniform(0.2, 0.8, DIM)

    def objective(trial: optuna.Trial) -> float:
        point = np.array([[trial.suggest_float(f"x{axis}", 0, 1) for axis in range(DIM)]])
        return float(FUNCTIONS[function](point - optimum)[0])

    return objective, lambda study: study.best_value


def of_suite(name: str, figure: str, seed: int) -> Task:
    """The seeds take the suite's tasks in turn."""
    suite = SUITES[name]
    problem = suite.problem(suite.tasks[seed % len(suite.tasks)], seed)
    return problem.objective, lambda study: problem.score(study.trials)[figure]


TASKS = {name: partial(best_value, name) for name in FUNCTIONS} | {
    "top5": partial(of_suite, "tables", "top5"),
    "optima": partial(of_suite, "peaks", "listed"),
}


def by_budget(task: Task, sampler: str, seed: int, surrogate: bool) -> dict[str, float]:
    """The bare swarm is told each budget, and the model's longest study holds them all."""
    (objective, figure_of), study, figures = task, None, {}
    for budget in BUDGETS:
        if study is None or not surrogate:
            options = {"seed": seed, "n_trials": budget, "surrogate": surrogate}
            study = optuna.create_study(sampler=OURS[sampler](**options))
        study.optimize(objective, n_trials=budget - len(study.trials))
        figures[str(budget)] = figure_of(study)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sampler", choices=OURS.keys() - {"glowworm"}, default="gsom")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    results = Results(DEFAULT_PATH)
    print("The mean after", *BUDGETS, "trials")
    for name, task in TASKS.items():
        for way in ("model", "bare"):
            keys = [(f"budgets/{way}", name, args.sampler, seed) for seed in range(args.seeds)]
            for seed, key in enumerate(keys):
                if key not in results.figures:
                    results.add(key, by_budget(task(seed), args.sampler, seed, way == "model"))
            means = np.mean([[*results.figures[key].values()] for key in keys], axis=0)
            print(f"{name:11}{way:6}", *(f"{mean:9.3g}" for mean in means), flush=True)


if __name__ == "__main__":
    main()
