"""Twenty trials for a user who already has a default setting, or studies of like tasks.

| Suite | What the user has |
|---|---|
| start-none | Nothing. |
| start-usual | A default from the 1% of settings that do best on the family's other tasks. |
| start-fair | A default that beats about 80% of settings. |
| start-poor | A default that about 80% of settings beat. |
| start-earlier | TPE studies of 50 trials on up to three other tasks of the family. |
| start-unrelated | The same with every parameter's values shifted, so that they mislead. |
| start-wide | A default that is nearly right in 21 of 24 parameters, on a made-up bowl. |

`at N` is the least regret of the first N trials, and `top3` the mean regret of the best three that
are 0.2 apart. A regret is at most 100, which is the median setting's, or in `start-wide` the
default's.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, create_trial

from benchmarks.tuning import lcbench, tables
from benchmarks.tuning.problem import Problem, Setting, pick_distinct, suggest
from benchmarks.tuning.suites import Suite

# NAS-Bench-201 is left out, as the only table of its family.
TASKS = (*tables.TABLES[:-1], *(f"LCBench/{name}" for name in lcbench.TASKS))
BOWLS = tuple(f"bowl/{layout}" for layout in range(6))
_KINDS = ("none", "usual", "fair", "poor", "earlier", "unrelated", "wide")
NAMES = tuple(f"start-{kind}" for kind in _KINDS)

_BUDGETS = (1, 5, 10, 20)
_POOL = 4000
_BEATEN_BY = {"fair": 0.2, "poor": 0.8}


@dataclass
class _Task:
    """`pool` is random settings, the same for all tasks of a family."""

    distributions: dict[str, BaseDistribution]
    encode: Callable[[Sequence[Setting]], np.ndarray]
    loss_at: Callable[[np.ndarray], np.ndarray]
    best: float
    typical: float
    pool: list[Setting]

    def objective(self, trial: optuna.Trial) -> float:
        return float(self.loss_at(self.encode([suggest(trial, self.distributions)]))[0])

    def regrets(self, settings: Sequence[Setting]) -> np.ndarray:
        """Not yet capped at 100."""
        return 100 * (self.loss_at(self.encode(settings)) - self.best) / (self.typical - self.best)

    def score(self, trials: Sequence[FrozenTrial]) -> dict[str, float]:
        settings = [trial.params for trial in trials]
        regrets = self.regrets(settings).clip(max=100)
        unordered = [isinstance(d, CategoricalDistribution) for d in self.distributions.values()]
        three = regrets[pick_distinct(self.encode(settings), np.array(unordered), regrets)[:3]]
        figures = {f"at {budget}": float(regrets[:budget].min()) for budget in _BUDGETS}
        return figures | {"top3": float(three.sum() + 100 * (3 - len(three))) / 3}


def _rows(names: Sequence[str], settings: Sequence[Setting]) -> np.ndarray:
    return np.array([[setting[name] for name in names] for setting in settings])


def _table(name: str) -> _Task:
    table = tables.load(name)
    last = np.array(table.shape) - 1
    distributions = {
        key: CategoricalDistribution(range(size)) if unordered else IntDistribution(0, size - 1)
        for key, size, unordered in zip(table.names, table.shape, table.categorical, strict=True)
    }
    cells = np.random.default_rng(0).integers(table.shape, size=(_POOL, len(last))).tolist()

    def loss_at(points: np.ndarray) -> np.ndarray:
        return table.losses[np.ravel_multi_index(np.rint(points * last).astype(int).T, table.shape)]

    return _Task(
        distributions,
        lambda settings: _rows(table.names, settings) / last,
        loss_at,
        table.yardstick.ideal[0],
        table.yardstick.median,
        [dict(zip(table.names, cell, strict=True)) for cell in cells],
    )


@cache
def _load(surrogate: Path, name: str) -> _Task:
    if not name.startswith("LCBench/"):
        return _table(name)
    model, space = lcbench.Surrogate(surrogate, name.removeprefix("LCBench/")), lcbench.SPACE
    pool = [space.decode(point) for point in space.random(np.random.default_rng(0), _POOL)]
    best, median = model.yardstick.ideal[0], model.yardstick.median
    return _Task(space.distributions, space.encode, model.errors, best, median, pool)


@cache
def _pool_regrets(surrogate: Path, name: str) -> np.ndarray:
    task = _load(surrogate, name)
    return task.regrets(task.pool)


@cache
def _earlier(surrogate: Path, name: str, seed: int) -> optuna.Study:
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(_load(surrogate, name).objective, n_trials=50)
    return study


def _shifted(study: optuna.Study, task: _Task, rng: np.random.Generator) -> optuna.Study:
    """Each parameter moves on by 30% to 70% of the pool's sorted values, wrapping at the end."""
    trials = study.get_trials(deepcopy=False)
    settings: list[Setting] = [{} for _ in trials]
    for name in task.distributions:
        ladder = np.sort([setting[name] for setting in task.pool])
        moved = np.roll(ladder, -round(rng.uniform(0.3, 0.7) * _POOL))
        for setting, trial in zip(settings, trials, strict=True):
            setting[name] = moved[ladder.searchsorted(trial.params[name]) % _POOL].item()
    shifted = optuna.create_study()
    for setting, trial in zip(settings, trials, strict=True):
        shifted.add_trial(
            create_trial(params=setting, distributions=task.distributions, value=trial.value)
        )
    return shifted


def _problem(surrogate: Path, kind: str, name: str, seed: int) -> Problem:
    task, rng = _load(surrogate, name), np.random.default_rng([zlib.crc32(name.encode()), seed])
    family = name.partition("/")[0]
    sisters = [other for other in TASKS if other.startswith(f"{family}/") and other != name]
    problem = Problem(task.objective, task.score)
    if kind == "usual":
        elsewhere = sum(_pool_regrets(surrogate, other).clip(max=100) for other in sisters)
        problem.default = task.pool[np.argsort(elsewhere)[rng.integers(_POOL // 100)]]
    elif kind in _BEATEN_BY:
        rank = round(_POOL * (_BEATEN_BY[kind] + rng.uniform(-0.03, 0.03)))
        problem.default = task.pool[np.argsort(_pool_regrets(surrogate, name))[rank]]
    elif kind != "none":
        rng.shuffle(sisters)
        problem.earlier = [_earlier(surrogate, other, seed) for other in sisters[:3]]
        if kind == "unrelated":
            problem.earlier = [_shifted(study, task, rng) for study in problem.earlier]
    return problem


def _bowl_problem(name: str, seed: int) -> Problem:
    """A few parameters matter far more than the rest, and three of the top eight are set wrong."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    names = [f"x{axis}" for axis in range(24)]
    bottom, steepness = rng.uniform(0.1, 0.9, len(names)), rng.lognormal(0, 1.5, len(names))
    start = rng.normal(bottom, 0.05).clip(0, 1)
    for axis in rng.permutation(steepness.argsort()[-8:])[:3]:
        start[axis] = bottom[axis] + np.copysign(0.35, 0.5 - bottom[axis])

    def loss_at(points: np.ndarray) -> np.ndarray:
        return np.sum(steepness * (points - bottom) ** 2, axis=-1)

    distributions = dict.fromkeys(names, FloatDistribution(0, 1))
    task = _Task(distributions, partial(_rows, names), loss_at, 0.0, float(loss_at(start)), [])
    default = dict(zip(names, start.tolist(), strict=True))
    return Problem(task.objective, task.score, default=default)


def suites(surrogate: Path) -> dict[str, Suite]:
    """`surrogate` is LCBench's folder, which `start-wide` does not need."""
    suite = partial(
        Suite, trials=_BUDGETS[-1], samplers=("glowworm", "tpe", "gp"), lists_peaks=False
    )
    return {
        name: suite(_bowl_problem, BOWLS)
        if kind == "wide"
        else suite(partial(_problem, surrogate, kind), TASKS)
        for name, kind in zip(NAMES, _KINDS, strict=True)
    }
