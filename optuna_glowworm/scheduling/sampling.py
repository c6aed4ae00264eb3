"""Where new settings come from: in turn from the study's sampler, and from screened scouts."""

import zlib
from itertools import islice
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, BruteForceSampler, GridSampler, PartialFixedSampler
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.samplers.base import Strategy, StudySampler
from optuna_glowworm.samplers.guided import Guided
from optuna_glowworm.scheduling._optuna import altered, forget_trials, showing
from optuna_glowworm.scheduling.runs import RunHistory, Runs, is_scout
from optuna_glowworm.studies._optuna import fixed_by_sampler
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.reports import KEY as REPORTS
from optuna_glowworm.studies.settings import setting_of

# After this many new runs in a row that only repeat a setting, none is taken to be left.
_MOST_REPEATS = 10


class _Scouts(StudySampler):
    """Untried random settings, screened by a model of the runs so far."""

    def _strategy(self, history: History, seed: int) -> Strategy:
        return Guided(history, None, n_peaks=1, radius=0.2).propose


class EarlySampler(BaseSampler):
    """Shows a sampler each run as one complete trial, with its value at the first rung.

    Most samplers learn only from complete trials, and there are none until late.

    Attributes:
        is_exhausted: Whether the sampler has said that it has no setting left.
    """

    def __init__(self, study: Study, runs: Runs) -> None:
        self._study, self._runs = study, runs
        self._current: BaseSampler = study.sampler
        self._scouts: BaseSampler | None = None
        self._was_stopped = self._was_reseeded = False
        self._n_before = len(runs.runs)
        self._show(int(runs.rungs[0]))

    @property
    def is_exhausted(self) -> bool:
        # Only this call's runs count, since the user may have widened the space meanwhile.
        return self._was_stopped or len(self._latest_repeats()) == _MOST_REPEATS

    def _latest_repeats(self) -> list[RunHistory]:
        """Among the latest runs, those that have an earlier run's setting."""
        runs = self._runs.runs
        latest = islice(reversed(runs.values()), min(len(runs) - self._n_before, _MOST_REPEATS))
        return [run for run in latest if run.repeats is not None]

    def prepare(self, run: int, step: int, has_company: bool) -> None:
        """Choose who samples for this run, which is to be shown with its value at `step`."""
        # A seeded sampler draws the same in every worker, and again in every resumed script.
        pairs = ((each, self._runs.runs[each.repeats or 0]) for each in self._latest_repeats())
        is_copied = any(a.stretch.call != b.stretch.call for a, b in pairs)
        if (has_company or is_copied) and not self._was_reseeded:
            self._was_reseeded = True
            self._study.sampler.reseed_rng()
        if step != self._step:
            self._show(step)
        forget_trials(self._view)
        self._scouts = self._scouts or self._make_scouts()
        self._current = self._scouts if self._scouts and is_scout(run) else self._study.sampler

    def _make_scouts(self) -> BaseSampler | None:
        """They are seeded by the sampler's first choice, so its seed decides theirs."""
        if isinstance(self._study.sampler, GridSampler | BruteForceSampler):
            return None
        for run in self._runs.runs.values():
            if not run.is_default and run.first.state.is_finished():
                scouts = _Scouts(zlib.crc32(setting_of(run.first).encode(errors="replace")))
                fixed = fixed_by_sampler(self._study)
                return PartialFixedSampler(fixed, scouts) if fixed else scouts
        return None

    def _show(self, step: int) -> None:
        # A new view is a new study to the sampler, which so forgets the values at another step.
        self._step, self._view = step, showing(self._study, self._trials, self._stop)
        self._shown: dict[int, FrozenTrial] = {}

    def _stop(self) -> None:
        self._was_stopped = True

    def _trials(self) -> list[FrozenTrial]:
        runs = self._runs
        runs.update()
        shown = [self._shown.get(trial.number) or self._show_trial(trial) for trial in runs.trials]
        if isinstance(self._study.sampler, BruteForceSampler):  # It would take a blank for a leaf.
            return [trial for trial in shown if trial.params or not trial.state.is_finished()]
        return shown

    def _show_trial(self, trial: FrozenTrial) -> FrozenTrial:
        """A later stretch becomes a blank. Genetic samplers need each trial to keep its place."""
        stretch = self._runs.stretch_of(trial)
        if stretch is None or not trial.state.is_finished():
            return trial
        if (run := self._runs.runs[stretch.run]).first.number == trial.number:
            shown = self._as_trial(run)
        else:
            shown = _blank(trial)
        if shown.state.is_finished():
            self._shown[trial.number] = shown
        return shown

    def _as_trial(self, run: RunHistory) -> FrozenTrial:
        reached = (
            (stretch, trial)
            for stretch, trial in run.trained
            if stretch.stop == self._step or (stretch.is_finished and stretch.stop < self._step)
        )
        stretch, trial = next(reached, (None, run.latest))
        own = {"params": trial.params, "distributions": trial.distributions}
        if stretch is None and not run.has_failed:
            if run.trained and not self._runs.rows["busy"][run.row]:  # It may never get there.
                return _blank(run.first)
            return altered(run.first, state=TrialState.RUNNING, values=None, **own)
        if stretch is None and run.stretch.outcome == "pruned" and not run.trained:
            return run.first
        return altered(
            run.first,
            state=TrialState.COMPLETE if stretch else TrialState.FAIL,
            values=stretch.values if stretch else None,
            intermediate_values={},
            system_attrs=_without_reports({**trial.system_attrs, **run.first.system_attrs}),
            **own,
        )

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self._current.infer_relative_search_space(self._view, trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return self._current.sample_relative(self._view, trial, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._current.sample_independent(self._view, trial, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._current.before_trial(self._view, trial)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Any) -> None:
        if (stretch := self._runs.stretch_of(trial)) is not None:
            trial = altered(trial, number=self._runs.runs[stretch.run].first.number)
        # Always the study's own sampler, since this is where it works out the constraints.
        self._study.sampler.after_trial(self._view, trial, state, values)


def _blank(trial: FrozenTrial) -> FrozenTrial:
    names = ("params", "distributions", "intermediate_values", "system_attrs")
    return altered(trial, state=TrialState.FAIL, values=None, **{name: {} for name in names})


def _without_reports(attrs: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attrs.items() if key != REPORTS}
