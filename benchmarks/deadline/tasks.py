"""Recorded trainings of 50 steps, with the loss and the seconds of each step.

The data folder holds `lcbench_surrogate` (see benchmarks/tuning/lcbench.py), and four folders with
an .npz file for each task:

    taskset    Metz et al. 2020 (arXiv:2002.11887), from github.com/machinelearningnuremberg/DPL
    opda       Lourie et al. 2023 (arXiv:2311.09480), from github.com/nicholaslourie/opda
    quicktune  Arango et al. 2024 (Quick-Tune), from github.com/rapanti/quicktune
    boosting   LightGBM on the abalone and phoneme tables, with rates from 0.005 to 0.5

Each file has these arrays:

    settings  (runs, parameters)  as shares of their ranges
    losses    (runs, steps)       NaN from where a run diverged
    seconds   (runs, steps)       optional
    weights   (parameters,)       importances for the final loss, by extremely randomised trees
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.tuning import lcbench

STEPS = 50
FAMILIES = ("lcbench", "taskset", "opda", "quicktune", "boosting")


class Training(NamedTuple):
    """Settings that replay one recorded run share its `source`."""

    source: object
    losses: np.ndarray
    seconds: np.ndarray


@dataclass(frozen=True)
class Task:
    """`settings` is a fair sample, with each one's final loss and total seconds."""

    replay: Callable[[np.ndarray], Training]
    settings: np.ndarray
    finals: np.ndarray
    seconds: np.ndarray
    ideal: np.ndarray

    def fair_default(self, rng: np.random.Generator) -> np.ndarray:
        """A setting that beats about four in five, and is not among the slowest quarter."""
        share = self.finals.argsort().argsort() / len(self.finals)
        fair = np.abs(share - 0.2) <= 0.05
        quick = fair & (self.seconds <= np.quantile(self.seconds, 0.75))
        return rng.choice(self.settings[quick if quick.any() else fair])

    def regret(self, losses: np.ndarray, ideal: np.ndarray) -> np.ndarray:
        """In percent of the median setting's gap to the best, and at most 100."""
        gap = np.median(self.finals) - self.ideal[0]
        return np.minimum(100 * (losses - ideal) / gap, 100)


def _recorded(path: Path) -> Task:
    """A setting replays the run that is nearest to it, by the parameters that matter."""
    with np.load(path) as arrays:
        settings, weights, losses = (arrays[name] for name in ("settings", "weights", "losses"))
        seconds = np.array(arrays.get("seconds", np.ones(losses.shape)), dtype=float)
    finals = np.where(np.isfinite(losses[:, -1]), losses[:, -1], np.inf).astype(float)

    def replay(point: np.ndarray) -> Training:
        row = int(np.argmin(np.square(settings - point) @ weights))
        return Training(row, losses[row], seconds[row])

    return Task(replay, settings, finals, seconds.sum(axis=1), np.sort(finals)[:3])


def _predicted(folder: Path, name: str) -> Task:
    surrogate, snap = lcbench.Surrogate(folder, name), lcbench.SPACE.snap

    def replay(point: np.ndarray) -> Training:
        points = snap(point[None])
        losses = surrogate.errors(points.repeat(STEPS, axis=0), np.arange(1, STEPS + 1))
        return Training(points.tobytes(), losses, np.full(STEPS, surrogate.seconds(points) / STEPS))

    settings = snap(np.random.default_rng(0).random((4000, lcbench.SPACE.dim)))
    finals, seconds = surrogate.errors(settings), surrogate.seconds(settings)
    return Task(replay, settings, finals, seconds, np.array(surrogate.yardstick.ideal[:3]))


def load(data: Path, family: str) -> dict[str, Task]:
    if family == "lcbench":
        return {name: _predicted(data / "lcbench_surrogate", name) for name in lcbench.TASKS}
    return {path.stem: _recorded(path) for path in sorted((data / family).glob("*.npz"))}
