"""Find the four minima of Himmelblau's function in one study."""

from pathlib import Path

import optuna
import optunahub

HERE = Path(__file__).resolve().parent


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


if __name__ == "__main__":
    glowworm = optunahub.load_local_module(HERE.name, registry_root=str(HERE.parent))
    study = optuna.create_study(sampler=glowworm.GSOMSampler(n_peaks=4, seed=0))
    study.optimize(objective, n_trials=80)
    peaks = glowworm.find_peaks(study, n_peaks=4)
    print(peaks)
