"""From the observations to what the models make of them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optuna_glowworm.model.ensemble import Ensemble, PointFunction
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.process import Process
from optuna_glowworm.model.scales import rank_targets
from optuna_glowworm.model.surrogates import Surrogates

# The opening lasts until so many settings are complete, or so many have a value.
_FEW_COMPLETE, _FEW_VALUED = 20, 50
# A small space needs only this many complete settings for each parameter.
_FEW_PER_AXIS = 4
# A stopped run's estimate has this noise variance.
_NOISE_IF_STOPPED = 0.1
_REMEMBERED_FAILURES = 32
_LEAST_SPAN = 0.25


class Objective(NamedTuple):
    """One objective's model, and each setting's target and value. Running trials' are predicted."""

    posterior: Process | Ensemble
    targets: np.ndarray
    values: np.ndarray


class Posteriors:
    """The models of a study for one trial.

    Attributes:
        few: Whether the study is in its opening, with too few trials to fit one kernel well.
        loss: The model of the first objective.
        reference: The rows of its reference sample.
        process: One Gaussian process of it, whose kernel says how far apart settings are.
        points: The results and running trials, best first. With no result, the others stand in.
        targets: Their losses as the model sees them. Lower is better, and zero is a poor setting.
        rows, columns: Their places in an `Objective`, and in `process`.
        span: The gap from zero to the best target, which is the unit of all gains.
        any_feasible: Until it is true, only the probability of being feasible counts.
        log_chances: Their sum is the log probability that a trial is feasible, and not lost.
    """

    def __init__(
        self,
        surrogates: Surrogates,
        seen: Observations,
        pending: np.ndarray,
        rng: np.random.Generator,
        earlier: Sequence[PointFunction] = (),
    ) -> None:
        self.surrogates, self.seen, self.pending, self._rng = surrogates, seen, pending, rng
        valued = seen.valued.sum()
        enough = min(_FEW_PER_AXIS * surrogates.cube.varies.sum(), _FEW_COMPLETE)
        self.few = bool(valued < _FEW_VALUED and valued - seen.stopped.sum() < enough)
        cube, surrogate = surrogates.cube, surrogates.of(0)
        rows, targets = surrogate.rows(seen.losses), surrogate.targets(seen.losses)
        self.reference = surrogate.reference
        if self.few:
            targets[rows] = rank_targets(seen.losses[rows])
        noise = self._noise = _NOISE_IF_STOPPED * seen.stopped[rows]
        # Running and failed trials count as having scored what the model expects. That leaves
        # nothing to learn beside them, and a running one may lead a niche.
        blank = np.vstack([pending, seen.points[~seen.valued][-_REMEMBERED_FAILURES:]])
        process = Process(surrogate.kernel, seen.points[rows], targets[rows], noise)
        if len(blank):
            points = np.vstack([seen.points[rows], blank])
            believed = np.append(targets[rows], process.mean(blank))
            noise = np.pad(noise, (0, len(blank)))
            process = Process(surrogate.kernel, points, believed, noise, process.variance)
        posterior = self._ensemble(rows, targets, blank, earlier) if self.few else process
        self.loss = self._objective(posterior, targets, seen.losses)

        eligible = (cube.contains(seen.points) & seen.feasible)[rows]
        self.any_feasible = bool(eligible.any())
        # A stopped run is no result, so it must not set the value that others have to beat.
        if (results := eligible & ~seen.stopped[rows]).any():
            eligible = results
        eligible = np.append(eligible, np.ones(len(pending), dtype=bool)) | (not self.any_feasible)
        rows = np.append(rows, len(seen) + np.arange(len(pending)))
        order = np.argsort(self.loss.targets[rows], kind="stable")
        self.cube, self.process, self.columns = cube, process, order[eligible[order]]
        self.rows = rows[self.columns]
        self.points = np.vstack([seen.points, pending])[self.rows]
        self.targets = self.loss.targets[self.rows]
        self.span = max(-float(self.targets[0]), _LEAST_SPAN)
        self.log_chances = surrogates.log_chances(seen)

    def _ensemble(
        self,
        rows: np.ndarray,
        targets: np.ndarray,
        blank: np.ndarray,
        earlier: Sequence[PointFunction] = (),
    ) -> Ensemble:
        cube, points, blank = self.surrogates.cube, self.seen.points[rows], blank[-_FEW_VALUED:]
        return Ensemble(cube, points, targets[rows], blank, self._rng, earlier, self._noise)

    def _objective(
        self, posterior: Process | Ensemble, targets: np.ndarray, values: np.ndarray
    ) -> Objective:
        if not len(self.pending):
            return Objective(posterior, targets, values)
        means, valued = posterior.predict(self.pending)[0], self.seen.valued
        expected = np.interp(means, np.sort(targets[valued]), np.sort(values[valued]))
        return Objective(posterior, np.append(targets, means), np.append(values, expected))

    @cached_property
    def costs(self) -> list[Objective]:
        """The model of each further objective."""
        costs = []
        for objective, values in enumerate(self.seen.values.T[1:], start=1):
            surrogate = self.surrogates.of(objective)
            targets = surrogate.targets(values)
            posterior = (
                self._ensemble(surrogate.rows(values), targets, self.pending[:0])
                if self.few
                else surrogate.posterior(self.seen.points, values)
            )
            costs.append(self._objective(posterior, targets, values))
        return costs
