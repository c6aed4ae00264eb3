"""Objectives and helpers that the samplers' tests share."""

import math
import sqlite3
import subprocess
import sys
from pathlib import Path

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from optuna_glowworm import samplers
from optuna_glowworm.studies._optuna import set_constraint

NAMES = samplers.__all__
# Enough for what all samplers do by one code.
SOME_NAMES = ["GSOMSampler", "PSOPMSampler", "BASSampler"]


def bowl(trial):
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x - 2) ** 2 + (y + 1) ** 2


def grid(trial):
    """24 cells."""
    depth, width = (
        trial.suggest_int("depth", 1, 4),
        trial.suggest_float("width", 0.1, 0.2, step=0.1),
    )
    return (depth - 3) ** 2 + width + len(trial.suggest_categorical("kind", ["a", "bb", "ccc"]))


def big_grid(trial):
    return sum((trial.suggest_int(name, 0, 4) - 1) ** 2 for name in "abc")


def everything(trial):
    """Each kind of parameter, a branch, a constraint, pruning and failure."""
    rate = trial.suggest_float("rate", 1e-5, 1, log=True)
    layers = trial.suggest_int("layers", 1, 8)
    loss = (math.log10(rate) + 3) ** 2 + abs(layers - 3)
    loss += trial.suggest_float("dropout", 0, 0.5, step=0.1)
    if trial.suggest_categorical("optimiser", ["adam", "sgd", None]) == "sgd":
        loss += (trial.suggest_float("momentum", 0, 1) - 0.9) ** 2
    set_constraint(trial, "size", layers - 6)
    trial.report(loss + 1, 0)
    if trial.number % 11 == 7:
        raise optuna.TrialPruned
    return math.nan if rate > 0.3 else loss


def long_names(trial):
    """`everything`, and so much more text that no attribute holds a whole plan."""
    start = "model.encoder.layers." * 20
    return everything(trial) + sum(trial.suggest_int(f"{start}{i}", 0, 1) for i in range(6))


def crash():
    raise ArithmeticError


def prune():
    raise optuna.TrialPruned


def run(sampler, objective, n_trials, **study_options):
    study = optuna.create_study(sampler=sampler, **study_options)
    study.optimize(objective, n_trials=n_trials, catch=ArithmeticError)
    return study


def in_batches(study, objective, n_trials, workers):
    """All trials of a batch run before any is told, and the last is told first."""

    def outcome(trial):
        try:
            return {"values": objective(trial)}
        except optuna.TrialPruned:
            return {"state": TrialState.PRUNED}
        except ArithmeticError:
            return {"state": TrialState.FAIL}

    for done in range(0, n_trials, workers):
        trials = [study.ask() for _ in range(min(workers, n_trials - done))]
        for trial, told in reversed([(trial, outcome(trial)) for trial in trials]):
            study.tell(trial, **told)


def has_result(trial):
    return trial.state == TrialState.COMPLETE and all(map(math.isfinite, trial.values))


def settings(study):
    """Floats are rounded, or 0.3 and 3 * 0.1 would pass for different values."""
    return [
        tuple(sorted((n, f"{v:.13g}" if isinstance(v, float) else v) for n, v in t.params.items()))
        for t in study.get_trials(deepcopy=False)
    ]


def open_storage(where):
    if where.startswith("sqlite:///"):

        def connect():
            """Waiting for the disk at every commit would be most of a test's time."""
            connection = sqlite3.connect(where.removeprefix("sqlite:///"), check_same_thread=False)
            connection.execute("PRAGMA synchronous = OFF")
            return connection

        return optuna.storages.RDBStorage(where, engine_kwargs={"creator": connect})
    if "://" in where:
        return optuna.storages.RDBStorage(where)
    return JournalStorage(JournalFileBackend(where))


def start_worker(*args, **popen_options):
    command = [sys.executable, "-m", "tests.samplers.worker", *map(str, args)]
    return subprocess.Popen(command, cwd=Path(__file__).parents[2], text=True, **popen_options)
