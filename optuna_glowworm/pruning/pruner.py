"""The pruner: Optuna's side of the rule."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import SupportsFloat

import numpy as np
from optuna import Study
from optuna.pruners import BasePruner
from optuna.trial import BaseTrial, FrozenTrial, Trial

from optuna_glowworm.checks import check_integer, check_min_distance, check_values
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.pickles import Caching
from optuna_glowworm.pruning.halving import LAST_RUNG, is_promoted, rung_at
from optuna_glowworm.pruning.peers import Peers
from optuna_glowworm.studies._optuna import all_trials, snapshot, study_key
from optuna_glowworm.studies.reports import MOST_OBJECTIVES, record, reports_of

_REVERSED = (
    "The values that this study's trials report run against those that they return, as a loss "
    "does against an accuracy, so GlowwormPruner stops none. Report the quantity that the "
    "objective returns, or negate the reports."
)


@dataclass
class _Memory:
    """A cache for one study.

    Attributes:
        passed: For each running trial, the last step at which it was judged and went on.
    """

    peers: Peers
    passed: dict[Hashable, float] = field(default_factory=dict)
    warned: bool = False


class GlowwormPruner(Caching, BasePruner):
    """Successive halving that keeps several distinct settings alive.

    Example:
        >>> import optuna
        >>> def objective(trial):
        ...     x = trial.suggest_float("x", -2, 2)
        ...     for epoch in range(1, 21):
        ...         loss = (x**2 - 1) ** 2 + 1 / epoch
        ...         trial.report(loss, epoch)
        ...         if trial.should_prune():
        ...             raise optuna.TrialPruned
        ...     return loss
        >>> sampler = optuna.samplers.RandomSampler(seed=0)
        >>> study = optuna.create_study(sampler=sampler, pruner=GlowwormPruner())
        >>> study.optimize(objective, n_trials=30)
        >>> len(study.get_trials(states=[optuna.trial.TrialState.PRUNED])) > 10
        True

    A run is judged at four rungs, at about 2%, 6%, 17% and 50% of a full run. It is ranked among
    the finished runs by their values at that same step, and goes on if it is in the best third.
    Runs closer than `min_distance` share a niche, which holds two places at most, and the last
    rung keeps the best `n_peaks` niches. With several objectives, only runs that cost no more are
    its rivals: see `should_prune`. Before the last rung, a run also goes on if it keeps up with
    one of the three best complete runs. A run that is ahead of all others is never stopped, and
    neither are the first three settings that were enqueued before the search.

    Any sampler will do. While most runs are stopped early, `GSOMSampler` searches more
    widely, since a poor setting costs little. So set a `timeout` rather than `n_trials`.

    Args:
        n_peaks: How many distinct settings to keep alive.
        min_distance: How far apart they must be, as in `find_peaks`.
    """

    def __init__(self, *, n_peaks: int = 5, min_distance: float = 0.2) -> None:
        self._n_peaks = check_integer("n_peaks", n_peaks, 1)
        self._min_distance = check_min_distance(min_distance)
        self._forget()

    def should_prune(
        self, trial: BaseTrial, values: SupportsFloat | Sequence[SupportsFloat], step: int
    ) -> bool:
        """Record a running trial's values, and say whether it should stop.

        It stands in for `trial.report` and `trial.should_prune`, which Optuna refuses in a study
        with several objectives. It works with one objective too.

        Args:
            trial: The objective's argument. A replayed trial, such as `peak.trial`, never stops.
            values: What the objective would return if it ended now, in the study's order.
            step: The epoch, or any count that grows as the run goes on.
        """
        step = check_integer("step", step, 0, 2**63)
        if not isinstance(trial, BaseTrial):
            raise TypeError(f"trial must be the objective's argument, not {type(trial).__name__}.")
        if not isinstance(trial, Trial):
            return False
        study = trial.study
        if (count := len(study.directions)) > MOST_OBJECTIVES:
            raise ValueError(
                f"GlowwormPruner takes up to {MOST_OBJECTIVES} objectives, not {count}."
            )
        numbers = check_values("values", values, count)
        if len(numbers) == 1:
            trial.report(numbers[0], step)
        else:
            record(study, snapshot(trial), step, numbers)
        return self.prune(study, snapshot(trial))

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        """Optuna calls this from `trial.should_prune`."""
        steps, values = reports_of(trial, len(study.directions))
        if not len(steps):
            return False
        key, name = (study_key(study), *study.directions), (trial.number, trial.datetime_start)
        step = steps[-1]
        with self._lock:
            # A run is judged once on each rung, so most calls need not read the storage.
            if (memory := self._memories.get(key)) and name in memory.passed:
                before, now = (rung_at(s, memory.peers.length) for s in (memory.passed[name], step))
                if before == now and np.isfinite(values[-1]).all():
                    return False
            # Out of the cache while it changes, so that Ctrl-C cannot leave half an update there.
            self._memories = {}
            memory = _updated(memory, study, self._n_peaks)
            stops = self._stops(memory.peers, trial, step, values[-1])
            if not stops:
                memory.passed[name] = step
            self._memories[key] = memory
            warn = memory.peers.are_reversed and not memory.warned
            memory.warned |= warn
        if warn:
            warnings.warn(_REVERSED, stacklevel=2)
        return stops

    def _stops(self, peers: Peers, trial: FrozenTrial, step: float, values: np.ndarray) -> bool:
        history = peers.history
        if not peers.full_runs or peers.may_be_reversed or peers.must_finish(trial):
            return False
        if not np.isfinite(values).all():
            return not peers.recovered_after(step)
        rung = rung_at(step, peers.length)
        if rung < 0 or peers.may_be_last(step):
            return False
        values = values * history.signs
        if rung < LAST_RUNG and peers.is_on_track(step, values):
            return False
        # The last rung's places are those of peaks, which a run that never finished cannot hold.
        points, table = peers.at(step, only_complete=rung >= LAST_RUNG)
        points = np.vstack([history.space.points_of([trial]), points])
        spacing = Spacing(history.space, self._min_distance)
        return not is_promoted(spacing, points, np.vstack([values, table]), rung, self._n_peaks)


def _updated(memory: _Memory | None, study: Study, n_peaks: int) -> _Memory:
    trials = all_trials(study)
    if memory is None or not memory.peers.history.describes(trials):
        memory = _Memory(Peers(study.directions, n_peaks))
    memory.peers.update(trials)
    running = {(t.number, t.datetime_start) for t in memory.peers.history.unfinished}
    memory.passed = {name: step for name, step in memory.passed.items() if name in running}
    return memory
