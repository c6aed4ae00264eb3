"""A training problem, and one study of it on a budget of epochs."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna import pruners
from optuna.trial import FrozenTrial, TrialState

from benchmarks.tuning.contenders import SAMPLERS
from optuna_glowworm import GlowwormPruner

# Each is built from the number of epochs, which only Hyperband is told.
PRUNERS: dict[str, Callable[[int], pruners.BasePruner]] = {
    "none": lambda _: pruners.NopPruner(),
    "median": lambda _: pruners.MedianPruner(),
    "halving": lambda _: pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=3),
    "hyperband": partial(pruners.HyperbandPruner, 1),
    "glowworm": lambda _: GlowwormPruner(),
}


@dataclass(frozen=True)
class Task:
    """Values are minimised.

    Attributes:
        curve: Suggests a setting, and gives a row of the objectives' values for each epoch.
        score: The figures of a study's complete trials.
    """

    epochs: int
    curve: Callable[[optuna.Trial], np.ndarray]
    score: Callable[[list[FrozenTrial]], dict[str, float]]
    n_objectives: int = 1


def data_folder(name: str) -> dict[str, Any]:
    """The options of a flag that names a folder of data."""
    default = Path(os.environ.get("GLOWWORM_TEST_DATA", "."), name)
    return {"type": Path, "default": default, "help": f"default: $GLOWWORM_TEST_DATA/{name}"}


def _stops(trial: optuna.Trial, values: list[float], epoch: int) -> bool:
    if len(values) == 1:
        trial.report(values[0], epoch)
        return trial.should_prune()
    pruner = trial.study.pruner
    return isinstance(pruner, GlowwormPruner) and pruner.should_prune(trial, values, epoch)


def run(task: Task, contender: str, seed: int, trainings: int) -> dict[str, float]:
    """Spend `trainings` full runs' worth of epochs. A run that the budget cuts off is lost."""
    sampler, pruner = contender.split("+")
    study = optuna.create_study(
        study_name=f"seed {seed}",  # Hyperband's brackets follow from the name.
        directions=["minimize"] * task.n_objectives,
        sampler=SAMPLERS[sampler](seed=seed),
        pruner=PRUNERS[pruner](task.epochs),
    )
    budget = trainings * task.epochs
    while budget:
        trial = study.ask()
        for epoch, values in enumerate(task.curve(trial).tolist()[:budget], start=1):
            if _stops(trial, values, epoch):
                break
        budget -= epoch
        if epoch == task.epochs:
            study.tell(trial, values)
        else:
            study.tell(trial, state=TrialState.PRUNED)
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    return task.score(complete) | {"trials": trial.number + 1, "complete": len(complete)}
