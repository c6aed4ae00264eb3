"""From what budget a swarm does better without the model: python -m benchmarks.tuning.budgets"""

import argparse

import numpy as np
import optuna

from benchmarks.swarms.functions import ackley, rastrigin, rosenbrock
from benchmarks.tuning.contenders import OURS
from benchmarks.tuning.landscapes import hills
from benchmarks.tuning.results import DEFAULT_PATH, Results

BUDGETS, DIM = (100, 300, 1000, 3000), 6
HILLS = hills(DIM, 0, 3)
# Each takes offsets from its optimum, as shares of the range, and is 0 there.
FUNCTIONS = {
    "rosenbrock": lambda offsets: rosenbrock(1 + 10 * offsets),
    "ackley": lambda offsets: ackley(60 * offsets),
    "rastrigin": lambda offsets: rastrigin(10 * offsets),
    "hills": lambda offsets: 1 + HILLS.loss(HILLS.minima[0] + offsets),
}


def best_values(name: str, function: str, seed: int, surrogate: bool) -> dict[str, float]:
    """By budget. The bare swarm is told each one, and the model's longest study holds them all."""
    optimum = np.random.default_rng(seed).uniform(0.2, 0.8, DIM)
    optimum = HILLS.minima[0] if function == "hills" else optimum

    def objective(trial: optuna.Trial) -> float:
        point = np.array([[trial.suggest_float(f"x{axis}", 0, 1) for axis in range(DIM)]])
        return float(FUNCTIONS[function](point - optimum)[0])

    study, best = None, {}
    for budget in BUDGETS:
        if study is None or not surrogate:
            sampler = OURS[name](seed=seed, n_trials=budget, surrogate=surrogate)
            study = optuna.create_study(sampler=sampler)
        study.optimize(objective, n_trials=budget - len(study.trials))
        best[str(budget)] = study.best_value
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--samplers", nargs="+", choices=OURS.keys() - {"glowworm"}, default=["gsom"]
    )
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    results = Results(DEFAULT_PATH)
    print("The median best value after", *BUDGETS, "trials")
    for name in args.samplers:
        for function in FUNCTIONS:
            for way in ("model", "bare"):
                keys = [(way, function, name, seed) for seed in range(args.seeds)]
                for key in (key for key in keys if key not in results.figures):
                    results.add(key, best_values(name, function, key[3], way == "model"))
                medians = np.median([[*results.figures[key].values()] for key in keys], axis=0)
                print(f"{name:8}{function:11}{way:6}", *(f"{m:9.3g}" for m in medians), flush=True)


if __name__ == "__main__":
    main()
