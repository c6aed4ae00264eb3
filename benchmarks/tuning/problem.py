"""What a tuning problem is, and the figures that several problems share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna import Study, Trial, create_study
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.pruners import BasePruner, NopPruner
from optuna.trial import FrozenTrial

from optuna_glowworm import find_peaks

TOP = 5
APART = 0.2

Setting = dict[str, Any]
Score = Callable[[Sequence[FrozenTrial]], dict[str, float]]


@dataclass
class Problem:
    """An objective to minimise, and the judge of the trials that a study made on it.

    The user may already have a `default` setting, or `earlier` studies of like problems.
    """

    objective: Callable[[Trial], float | list[float]]
    score: Score
    pruner: BasePruner = field(default_factory=NopPruner)
    n_objectives: int = 1
    default: Setting | None = None
    earlier: Sequence[Study] = ()


def suggest(trial: Trial, distributions: dict[str, BaseDistribution]) -> Setting:
    for name, d in distributions.items():
        if isinstance(d, CategoricalDistribution):
            trial.suggest_categorical(name, d.choices)
        else:
            number = trial.suggest_int if isinstance(d, IntDistribution) else trial.suggest_float
            number(name, d.low, d.high, log=d.log)
    return trial.params


def listed(trials: Sequence[FrozenTrial], count: int) -> list[FrozenTrial]:
    """The trials that the user gets to see."""
    study = create_study(directions=["minimize"] * len(trials[0].values))
    study.add_trials(trials)
    return [peak.trial for peak in find_peaks(study, count)]


def pick_distinct(
    points: np.ndarray,
    categorical: np.ndarray,
    losses: np.ndarray,
    sources: np.ndarray | None = None,
) -> list[int]:
    """Rows of up to TOP points, best first, each at Gower distance APART from those before it.

    Numbers are shares of their range, and NaN marks a parameter that a point does not have.
    Of points whose losses have the same entry in `sources`, only one is picked.
    This is kept apart from the package's own code, since it judges that code.
    """
    left = np.argsort(losses, kind="stable")
    picked: list[int] = []
    while len(left) and len(picked) < TOP:
        picked.append(int(left[0]))
        here, others = points[left[0]], points[left]
        gaps = np.abs(others - here)
        gaps = np.where(np.isnan(gaps), 1.0, np.where(categorical, gaps > 0, gaps))
        used = ~(np.isnan(others) & np.isnan(here))
        left = left[(gaps * used).sum(axis=1) / used.sum(axis=1) >= APART - 1e-9]
        if sources is not None:
            left = left[sources[left] != sources[picked[-1]]]
    return picked


@dataclass
class Yardstick:
    """The best that can be had on a problem, from a whole table or a dense sample."""

    categorical: np.ndarray
    ideal: np.ndarray
    median: float

    @classmethod
    def of(cls, points: np.ndarray, categorical: np.ndarray, losses: np.ndarray) -> "Yardstick":
        ideal = losses[pick_distinct(points, categorical, losses)]
        return cls(categorical, ideal, float(np.median(losses)))

    def regrets(self, points: np.ndarray, seen: np.ndarray, true: np.ndarray) -> dict[str, float]:
        """Pick by the losses seen, judge by the true ones. A missing pick counts as the median."""
        picks = np.full(len(self.ideal), self.median)
        rows = pick_distinct(points, self.categorical, seen)[: len(picks)]
        picks[: len(rows)] = true[rows]
        regret = 100 * (picks - self.ideal) / (self.median - self.ideal[0])
        return {"best": float(regret[0]), "top5": float(regret.mean())}
