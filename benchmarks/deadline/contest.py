"""One contender on one task: what it has trained to the end when the time is up."""

import tempfile
import zlib
from dataclasses import dataclass
from types import SimpleNamespace
from unittest import mock

import numpy as np
import optuna
from optuna import pruners

from benchmarks.deadline.tasks import STEPS, Task, Training
from benchmarks.deadline.workers import SimulatedClock
from benchmarks.tuning.contenders import SAMPLERS
from benchmarks.tuning.problem import pick_distinct
from optuna_glowworm import GlowwormPruner, Run, tune
from optuna_glowworm.scheduling import tuner

SCHEDULES = {
    "tune": pruners.NopPruner,
    "none": pruners.NopPruner,
    "median": pruners.MedianPruner,
    "halving": lambda: pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=3),
    "hyperband": lambda: pruners.HyperbandPruner(1, STEPS),
    "glowworm": GlowwormPruner,
}
# Each start or resumption costs this share of the median training. A result may be this late.
_STARTUP, _LATEST = 0.01, 1.03


@dataclass(frozen=True)
class Rules:
    """The deadline is `trainings` times the median training. The cost is a step's seconds."""

    trainings: float
    has_default: bool = True
    has_cost: bool = False
    workers: int = 1


class Contest:
    def __init__(self, task: Task, rules: Rules) -> None:
        self._task, self._rules, self._clock = task, rules, SimulatedClock()
        self._unit = float(np.median(task.seconds))
        self._timeout = rules.trainings * self._unit
        self._finished: list[tuple[np.ndarray, Training]] = []

    def play(self, contender: str, name: str) -> dict[str, float]:
        """`contender` joins a sampler to one of `SCHEDULES` with +. `name` seeds the study."""
        (sampler, schedule), seed = contender.split("+"), zlib.crc32(name.encode())
        study = optuna.create_study(
            study_name=name,  # Hyperband's brackets follow from the name.
            directions=["minimize"] * (1 + self._rules.has_cost),
            sampler=SAMPLERS[sampler](seed=seed),
            pruner=SCHEDULES[schedule](),
        )
        if self._rules.has_default:
            default = self._task.fair_default(np.random.default_rng(seed))
            study.enqueue_trial({f"x{axis}": value for axis, value in enumerate(default.tolist())})
        if schedule == "tune":
            self._tune(study)
        else:
            self._clock.run(lambda: self._optimize(study), self._rules.workers)
        return self._figures()

    def _begin(self, trial: optuna.Trial) -> tuple[np.ndarray, Training]:
        axes = range(self._task.settings.shape[1])
        point = np.array([trial.suggest_float(f"x{axis}", 0, 1) for axis in axes])
        self._clock.sleep(_STARTUP * self._unit)
        return point, self._task.replay(point)

    def _train(self, point: np.ndarray, training: Training, start: int, stop: int) -> list[float]:
        self._clock.sleep(training.seconds[start:stop].sum())
        loss = float(training.losses[stop - 1])
        if stop == STEPS and np.isfinite(loss) and self._clock.now <= _LATEST * self._timeout:
            self._finished.append((point, training))
        return [loss, training.seconds.mean()][: 1 + self._rules.has_cost]

    def _tune(self, study: optuna.Study) -> None:
        def train(trial: optuna.Trial, run: Run) -> list[float]:
            return self._train(*self._begin(trial), run.start, run.stop)

        clock = self._clock
        options = {"steps": STEPS, "timeout": self._timeout, "progress": False}
        waiting = SimpleNamespace(sleep=lambda _: clock.sleep(_STARTUP * self._unit))
        with tempfile.TemporaryDirectory() as folder, mock.patch.object(tuner, "time", waiting):
            clock.run(
                lambda: tune(study, train, folder=folder, clock=lambda: clock.now, **options),
                self._rules.workers,
            )

    def _optimize(self, study: optuna.Study) -> None:
        while self._clock.now < self._timeout:
            trial = study.ask()
            begun = self._begin(trial)
            for step in range(1, STEPS + 1):
                values = self._train(*begun, step - 1, step)
                if _stops(trial, values, step) or self._clock.now > _LATEST * self._timeout:
                    break
            if step == STEPS:
                study.tell(trial, values)
            else:
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)

    def _figures(self) -> dict[str, float]:
        task, dim = self._task, self._task.settings.shape[1]
        points = np.array([point for point, _ in self._finished]).reshape(-1, dim)
        losses = np.array([training.losses[-1] for _, training in self._finished], dtype=float)
        sources = np.array([hash(training.source) for _, training in self._finished])
        picked = losses[pick_distinct(points, np.zeros(dim, dtype=bool), losses, sources)]
        top = task.regret(np.append(picked, [np.inf] * 3)[:3], task.ideal)
        figures = {
            "best": top[0],
            "top3": top.mean(),
            "used": 100 * self._clock.now / self._timeout,
        }
        if self._rules.has_cost:
            costs = np.array([training.seconds.sum() for _, training in self._finished])
            ceilings = np.quantile(task.seconds, [0.25, 0.5, 0.75, 1])
            found = np.array([losses[costs <= most].min(initial=np.inf) for most in ceilings])
            ideal = np.array([task.finals[task.seconds <= most].min() for most in ceilings])
            figures["front"] = task.regret(found, ideal).mean()
        return {name: float(value) for name, value in figures.items()}


def _stops(trial: optuna.Trial, values: list[float], step: int) -> bool:
    if isinstance(pruner := trial.study.pruner, GlowwormPruner):
        return pruner.should_prune(trial, values, step)
    if len(values) > 1:  # Optuna's pruners take one objective.
        return False
    trial.report(values[0], step)
    return trial.should_prune()
