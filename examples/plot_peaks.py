"""Tune a function with four equally good optima by TPE and by GSOMSampler, and draw both.

    python examples/plot_peaks.py [--output docs/images/peaks.png] [--trials 80] [--seeds 10]

It also counts the optima that each sampler reaches over several seeds, since a picture shows one.
"""

import argparse
from pathlib import Path

import numpy as np
import optuna
from matplotlib import pyplot
from optuna.samplers import TPESampler

from optuna_glowworm import GSOMSampler, Peak, find_peaks
from optuna_glowworm.plots import plot_flight

SAMPLERS = {"Optuna's TPE": TPESampler, "GSOMSampler": GSOMSampler}
# Himmelblau's function is 0 at each optimum, and below this on 0.3% of the square.
GOOD = 1.0


def himmelblau(x: float, y: float) -> float:
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def objective(trial: optuna.Trial) -> float:
    return himmelblau(trial.suggest_float("x", -6, 6), trial.suggest_float("y", -6, 6))


def tune(sampler: optuna.samplers.BaseSampler, n_trials: int) -> optuna.Study:
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=n_trials)
    return study


def good_peaks(study: optuna.Study) -> list[Peak]:
    return [peak for peak in find_peaks(study) if peak.value < GOOD]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("runs/peaks.png"))
    parser.add_argument("--trials", type=int, default=80)
    parser.add_argument("--seeds", type=int, default=10, help="the first, 0, is drawn")
    args = parser.parse_args()
    if args.trials < 1 or args.seeds < 1:
        parser.error("--trials and --seeds must be at least 1")
    optuna.logging.set_verbosity(optuna.logging.WARNING)

    figure, axes = pyplot.subplots(1, 2, figsize=(10, 4.9), sharey=True, layout="constrained")
    for ax, (name, sampler) in zip(axes, SAMPLERS.items(), strict=True):
        studies = [tune(sampler(seed=seed), args.trials) for seed in range(args.seeds)]
        peaks = [good_peaks(study) for study in studies]
        counts = [len(found) for found in peaks]
        print(f"{name}: {np.mean(counts):.1f} of 4 optima on average; by seed, {counts}")

        plot_flight(studies[0], himmelblau, peaks[0], ax=ax)
        ax.set_title(f"{name}: {counts[0]} of 4 optima in {args.trials} trials", size=13)
        ax.legend([], frameon=False)
        ax.label_outer()
    axes[0].child_axes[0].remove()  # One colour bar serves both.
    args.output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.output, dpi=90)
    print(f"Saved {args.output}")


if __name__ == "__main__":
    main()
