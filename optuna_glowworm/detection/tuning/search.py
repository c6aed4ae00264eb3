"""The order of the trials: a race for the base, its long training, and then its relatives."""

import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.recipe import suggest
from optuna_glowworm.detection.training.loop import Length
from optuna_glowworm.detection.tuning import choice
from optuna_glowworm.detection.tuning.job import Job
from optuna_glowworm.detection.tuning.plan import Plan
from optuna_glowworm.detection.tuning.samplers import sampler_source
from optuna_glowworm.detection.tuning.space import between, hurried, middle, scaled, shrinking
from optuna_glowworm.detection.tuning.trained import Trained
from optuna_glowworm.detection.tuning.trial import Order, OutOfTime, TrialRun

Setting = dict[str, Any]

_MOST_IN_VAIN = 20  # trials that give no model, before the run gives up
_POLL_SECONDS = 0.5
# The first relative's cost: this share of the known setting's, and at most this of the base's.
_OF_THE_KNOWN, _OF_THE_BASE = 0.55, 0.8
_FINE_TUNING = {"lr": 0.5}  # at the base's own rate, a short training undoes what it inherits
_BASE = "base"  # the attribute that marks a long trial


class Search:
    """Each worker has one. They agree through the studies, and take turns to start a trial."""

    def __init__(self, job: Job, plan: Plan) -> None:
        self._job, self._plan, self._space = job, plan, job.trainer.recipe.space
        self._costs: dict[str, dict[str, float]] = {}
        self._turn = ExitStack()
        self._samplers = {
            study: sampler_source(job.settings.sampler, job.settings.seed, job.settings.n_peaks, n)
            for study, n in [(job.study, job.settings.n_trials), (job.race, plan.n_racers)]
        }

    def run(self, after_trial: Callable[[Job], None]) -> None:
        job = self._job
        with self._turn:
            while True:
                self._turn.enter_context(job.workspace.lock)
                job.tick()
                racing, running = (job.workspace.alive(study) for study in (job.race, job.study))
                self._check_ceiling(_MOST_IN_VAIN)
                # Nothing follows before the base has been chosen and trained.
                awaited = racing + [trial for trial in running if _BASE in trial.user_attrs]
                order = self._racer(len(racing)) if self._plan.n_trials and not running else None
                order = order or (None if awaited else self._next(len(running)))
                # The base gets all the threads, which only the first of forked workers has.
                if order and (job.progress.leads or not order.is_long):
                    self._run(order)
                    after_trial(job)
                elif (
                    order
                    or job.workspace.owns(racing + running)
                    or (awaited and job.clock.left > 0)
                ):
                    self._turn.close()
                    time.sleep(_POLL_SECONDS)
                else:
                    break
        if not running:
            self._check_ceiling(1)

    def _racer(self, n_running: int) -> Order | None:
        job, race = self._job, self._job.race
        if race is None or job.models(job.study) or (job.clock.left <= 0 and _finished(race)):
            return None
        known, racers = self._known(), job.models(race)
        # Only training shows whether a setting keeps to the ceiling, so the base must have raced.
        lacks_one = job.settings.max_latency and not (racers or n_running)
        wanted = _MOST_IN_VAIN if lacks_one else self._plan.n_racers
        if len(_finished(race)) + n_running >= wanted or choice.is_out_of_reach(racers, known):
            return None
        if known is None:
            return Order(race, self._plan.short, self._space)
        # Racers keep the known network: a smaller one would lead so short a race, and end behind.
        task = job.trainer.task_for(middle(job.trainer.recipe) | known)
        rival = hurried(known, self._space, task.small_box)
        setting = _untried(race, known) or _untried(race, rival)
        return Order(race, self._plan.short, between(rival, known, self._space), setting)

    def _next(self, n_running: int) -> Order | None:
        job, plan, done = self._job, self._plan, _finished(self._job.study)
        if not job.settings.minutes:
            job.progress.show(len(done))
        base = choice.base_of(job.models(job.study), to_go_on=True)
        may_begin = len(done) < plan.n_trials and (job.clock.left > 0 or not done)
        is_open = plan.has_base and plan.n_trials and (base or may_begin)
        length = plan.for_base(base, len(done)) if is_open else None
        if length and (order := self._base(base, length)):
            return None if n_running else order
        count = len(done) + n_running
        if count >= plan.n_trials or not (length := plan.for_trial(count)):
            return None
        if not plan.has_base:
            known = _untried(job.study, self._known())
            return Order(job.study, length, self._space, known, is_base=bool(known and not count))
        return self._relative(base, length, count) if base and base.value is not None else None

    def _relative(self, base: Trained, length: Length, n_done: int) -> Order:
        """The first is much cheaper than the base, and the second lies half-way between them.

        If no model lies there, the second is half-way to the smallest. The sampler chooses the
        others. None is larger than the first, since one as dear as the base is no choice.
        """
        study = self._job.study
        _, *smaller = shrinking(scaled(base.params, self._space, _FINE_TUNING), self._space)
        at_any_rate = [{k: v for k, v in one.items() if k not in _FINE_TUNING} for one in smaller]
        tried = [smaller[i] for i, one in enumerate(at_any_rate) if not _untried(study, one)]
        setting, largest = None, base.params
        if smaller and not tried:  # it loses much, and has much to regain
            length = self._plan.for_trial(n_done, times=2) or length
            setting = self._cheap_enough(base, smaller)
        elif len(tried) == 1 < len(smaller):
            setting = smaller[(smaller.index(tried[0]) or len(smaller)) // 2]
        elif tried:
            largest = tried[:2][-1]
        return Order(study, length, between({}, largest, self._space), setting, base)

    def _cheap_enough(self, base: Trained, smaller: list[Setting]) -> Setting:
        job, cost = self._job, self._job.cost or ""
        known = choice.with_setting(job.models(job.race), job.trainer.recipe.start) or base
        share = min(_OF_THE_KNOWN * known.costs[cost] / base.costs[cost], _OF_THE_BASE)
        # Untrained models are compared with one another, as they have no boxes to sort.
        most = share * self._costs_of(base.params)[cost]
        return next((one for one in smaller if self._costs_of(one)[cost] <= most), smaller[-1])

    def _base(self, base: Trained | None, length: Length) -> Order | None:
        """A setting that diverged at once, or was too slow, gets no second try."""
        job = self._job
        stopped = [t.params for t in _finished(job.study) if _BASE in t.user_attrs and not t.values]
        if base and base.params in stopped:
            return None
        racers = [model for model in job.models(job.race) if model.params not in stopped]
        base = base or choice.race_winner(racers, self._known(), self._plan.n_shorts)
        setting = base.params if base else _untried(job.study, self._known())
        return Order(job.study, length, self._space, setting, base, is_base=True, is_long=True)

    def _known(self) -> Setting | None:
        """The recipe's known setting, made smaller if it is over the ceiling."""
        job, start = self._job, self._job.trainer.recipe.start
        if start is None or job.settings.max_latency is None:
            return None if start is None else dict(start)
        slow = [trial for trial in self._all_finished() if not job.is_allowed(trial.user_attrs)]
        for setting in shrinking(start, self._space):
            if not _is_among(setting, slow) and job.is_allowed(self._costs_of(setting)):
                break
        return setting

    def _costs_of(self, setting: Setting) -> dict[str, float]:
        trainer, key = self._job.trainer, repr(setting)
        if key not in self._costs:
            detector = trainer.build(middle(trainer.recipe) | setting, 0)
            self._costs[key] = self._job.costs_of(detector)
        return self._costs[key]

    def _run(self, order: Order) -> None:
        job, study = self._job, order.study
        if order.setting and not study.get_trials(deepcopy=False, states=[TrialState.WAITING]):
            study.enqueue_trial(order.setting)

        def objective(trial: optuna.Trial) -> tuple[float, ...]:
            with job.workspace.running(trial):
                if order.is_long:
                    trial.set_user_attr(_BASE, True)
                study.sampler = self._samplers[study](trial.number)
                suggest(trial, order.space)
                self._turn.close()  # other workers can now count this trial, and steer clear of it
                return TrialRun(job, order, trial).run()

        study.sampler = self._samplers[study](0)
        study.optimize(objective, n_trials=1, catch=OutOfTime)

    def _all_finished(self) -> list[FrozenTrial]:
        return _finished(self._job.race) + _finished(self._job.study)

    def _check_ceiling(self, least_trials: int) -> None:
        ceiling, trials = self._job.settings.max_latency, self._all_finished()
        latencies = [t.user_attrs["latency_ms"] for t in trials if "latency_ms" in t.user_attrs]
        if ceiling and len(latencies) >= least_trials and min(latencies) > ceiling:
            raise DetectionError(
                f"none of {len(latencies)} settings ran within {ceiling:g} ms, and the fastest "
                f"took {min(latencies):.2f} ms; raise --max-latency"
            )


def _finished(study: optuna.Study | None) -> list[FrozenTrial]:
    states = [TrialState.COMPLETE, TrialState.PRUNED]
    return study.get_trials(deepcopy=False, states=states) if study else []


def _untried(study: optuna.Study, setting: Setting | None) -> Setting | None:
    """A setting whose trial was interrupted gets another."""
    tried = (t for t in study.get_trials(deepcopy=False) if t.state != TrialState.FAIL)
    return None if setting is None or _is_among(setting, tried) else setting


def _is_among(setting: Setting, trials: Iterable[FrozenTrial]) -> bool:
    return any(setting.items() <= trial.params.items() for trial in trials)
