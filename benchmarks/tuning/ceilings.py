"""The tables as trade-offs: the best network under a ceiling on its time, size or latency."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from optuna import Trial
from optuna.trial import FrozenTrial

from benchmarks.tuning.problem import TOP, Problem, listed
from benchmarks.tuning.tables import load

CEILINGS = 40
# The dearest ceiling admits a network with this regret, in percent.
GOOD_ENOUGH = 1


@functools.cache
def _ceilings(task: str) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's regret, and whether it is under each ceiling."""
    table = load(task)
    best = table.losses.min()
    regrets = 100 * (table.losses - best) / (table.yardstick.median - best)
    ends = table.costs[regrets < 100].min(), table.costs[regrets <= GOOD_ENOUGH].min()
    return regrets, table.costs[:, None] <= np.geomspace(*ends, CEILINGS) * (1 + 1e-9)


def _mean_regret(task: str, trials: Sequence[FrozenTrial]) -> float:
    regrets, allowed = _ceilings(task)
    offered = np.where(allowed, regrets[:, None], np.inf)
    ours = offered[[trial.user_attrs["row"] for trial in trials]].min(axis=0)
    return float(np.minimum(ours - offered.min(axis=0), 100).mean())


def ceiling_problem(task: str, seed: int) -> Problem:
    """A trial returns both numbers as a user would: in their own units, on no log scale."""
    table = load(task)

    def objective(trial: Trial) -> list[float]:
        row = table.suggest(trial)
        return [float(table.plain_losses[row]), float(table.costs[row])]

    def score(trials: Sequence[FrozenTrial]) -> dict[str, float]:
        return {
            "front": _mean_regret(task, trials),
            "five": _mean_regret(task, listed(trials, TOP)),
            "best": float(_ceilings(task)[0][[t.user_attrs["row"] for t in trials]].min()),
        }

    return Problem(objective, score, n_objectives=2)


def started_problem(task: str, seed: int) -> Problem:
    """The user has a default that beats about four settings in five, whatever it costs."""
    table, share = load(task), np.random.default_rng(seed).uniform(0.17, 0.23)
    row = np.argsort(table.losses, kind="stable")[round(share * len(table.losses))]
    cell = map(int, np.unravel_index(row, table.shape))
    return replace(ceiling_problem(task, seed), default=dict(zip(table.names, cell, strict=True)))
