"""The tables again, with what real studies add: branches, constraints, pruning and failures."""

import functools
import math

import numpy as np
from optuna import Trial, TrialPruned
from optuna.pruners import MedianPruner

from benchmarks.tuning.problem import Problem, Yardstick
from benchmarks.tuning.tables import Table, judge, load

NETWORKS = ("HPOBench/car", "HPOBench/phoneme", "HPOLib/protein_structure")
BRANCHES = (
    "HPOBench/car+HPOBench/phoneme+HPOBench/vehicle",
    "HPOBench/kc1+HPOLib/protein_structure+NASBench201/cifar10",
)
EPOCHS = 10


def _share(table: Table, *words: str) -> np.ndarray:
    """For each cell, the mean share of range of the parameters with one of the words."""
    chosen = [any(word in name for word in words) for name in table.names]
    return table.points[:, chosen].mean(axis=1)


def _size(table: Table) -> np.ndarray:
    return _share(table, "width", "depth", "n_units")


def _rate(table: Table) -> np.ndarray:
    return _share(table, "learning_rate", "init_lr")


def _within(table: Table, allowed: np.ndarray) -> Yardstick:
    return Yardstick.of(table.points[allowed], table.categorical, table.losses[allowed])


@functools.cache
def _joined(task: str) -> tuple[list[Table], np.ndarray, np.ndarray, Yardstick]:
    """Tables on one scale, each 2% of it behind the one before, as one conditional space."""
    tables = [load(name) for name in task.split("+")]
    edges = np.cumsum([1, *(len(table.names) for table in tables)])
    blocks, losses = [], []
    for branch, table in enumerate(tables):
        block = np.full((len(table.points), edges[-1]), np.nan)
        block[:, 0], block[:, edges[branch] : edges[branch + 1]] = branch, table.points
        blocks.append(block)
        best = table.losses.min()
        losses.append((table.losses - best) / (np.median(table.losses) - best) + 0.02 * branch)
    points, loss = np.vstack(blocks), np.concatenate(losses)
    categorical = np.concatenate([[True], *(table.categorical for table in tables)])
    return tables, points, loss, Yardstick.of(points, categorical, loss)


def conditional_problem(task: str, seed: int) -> Problem:
    """A choice of three models, each with its own parameters."""
    tables, points, losses, yardstick = _joined(task)

    def objective(trial: Trial) -> float:
        branch = trial.suggest_categorical("model", range(len(tables)))
        row = tables[branch].suggest(trial, f"{branch}_")
        row += sum(len(table.points) for table in tables[:branch])
        trial.set_user_attr("row", row)
        return float(losses[row])

    return Problem(objective, judge(yardstick, points, losses))


def constrained_problem(task: str, seed: int) -> Problem:
    """Only small networks are feasible."""
    table = load(task)
    excess = _size(table) - 0.35

    def objective(trial: Trial) -> float:
        row = table.suggest(trial)
        trial.set_constraint("size", excess[row])
        return float(table.losses[row])

    return Problem(objective, judge(_within(table, excess <= 0), table.points, table.losses))


def failing_problem(task: str, seed: int) -> Problem:
    """Large networks run out of memory, high rates diverge, and one trial in ten just crashes."""
    table, rng = load(task), np.random.default_rng(seed)
    fails = (_size(table) > 0.75) | (_rate(table) - _share(table, "batch") > 0.4)

    def objective(trial: Trial) -> float:
        row = table.suggest(trial)
        return math.nan if fails[row] or rng.random() < 0.1 else float(table.losses[row])

    return Problem(objective, judge(_within(table, ~fails), table.points, table.losses))


def pruned_problem(task: str, seed: int) -> Problem:
    """Made-up learning curves, slower at low rates, under the median pruner."""
    table = load(task)
    lag = (1.5 - _rate(table)) * (table.yardstick.median - table.losses.min())

    def objective(trial: Trial) -> float:
        row = table.suggest(trial)
        for epoch in range(1, EPOCHS):
            trial.report(table.losses[row] + lag[row] * (1 / epoch - 1 / EPOCHS), epoch)
            if trial.should_prune():
                raise TrialPruned
        return float(table.losses[row])

    score = judge(table.yardstick, table.points, table.losses)
    return Problem(objective, score, MedianPruner(n_warmup_steps=3))
