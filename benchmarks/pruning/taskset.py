"""Recorded validation losses of recurrent text classifiers. They are noisy, and some diverge.

The runs are TaskSet's (Metz et al. 2020, arXiv:2002.11887), from `data/taskset` of
https://github.com/machinelearningnuremberg/DPL (Apache-2.0). The folder has an .npz file for each
task, repacked as three arrays:

    settings  (runs, parameters)  each parameter's logarithm, as a share of its range
    losses    (runs, steps)       NaN from where a run diverged
    weights   (parameters,)       importances for the final loss, by extremely randomised trees
"""

from pathlib import Path

import numpy as np
import optuna
from optuna.trial import FrozenTrial
from scipy.spatial.distance import cdist

from benchmarks.pruning.task import Task
from benchmarks.tuning.problem import TOP, pick_distinct


def load(path: Path) -> Task:
    """A trial replays the run that is nearest to it, by the parameters that matter.

    The top five must replay five different runs, and are held against the five best there are.
    """
    with np.load(path) as arrays:
        settings, weights = arrays["settings"], arrays["weights"]
        losses = arrays["losses"].astype(float)
    names = [f"x{axis}" for axis in range(len(weights))]
    finals = np.where(np.isfinite(losses[:, -1]), losses[:, -1], np.inf)
    ideal, median = np.sort(finals)[:TOP], np.median(finals)

    def runs_at(points: np.ndarray) -> np.ndarray:
        return cdist(points, settings, "sqeuclidean", w=weights).argmin(axis=1)

    def curve(trial: optuna.Trial) -> np.ndarray:
        point = [trial.suggest_float(name, 0, 1) for name in names]
        return losses[runs_at(np.array([point]))].T

    def score(trials: list[FrozenTrial]) -> dict[str, float]:
        points = np.array([[t.params[name] for name in names] for t in trials])
        points = points.reshape(len(trials), len(names))
        runs = runs_at(points)
        picked = runs[pick_distinct(points, np.zeros(len(names), bool), finals[runs], runs)]
        reached = np.pad(finals[picked], (0, TOP - len(picked)), constant_values=median)
        regrets = np.minimum(100 * (reached - ideal) / (median - ideal[0]), 100)
        return {"best": float(regrets[0]), "top5": float(regrets.mean())}

    return Task(losses.shape[1], curve, score)
