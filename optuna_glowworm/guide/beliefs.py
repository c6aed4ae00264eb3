"""From the observations to what the models make of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optuna_glowworm.guide.glowworms import Glowworms
from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.ensemble import Ensemble, PointFunction
from optuna_glowworm.model.failures import failures_of, fence
from optuna_glowworm.model.limits import fit_limit, log_chance_within
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.process import Features, Process
from optuna_glowworm.model.scales import as_targets, cost_scale, log_if_ratios, rank_targets
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.model.surrogate import Surrogate

# The opening lasts until so many settings are complete, or so many have a value.
_FEW_COMPLETE, _FEW_VALUED = 20, 50
# A small space needs only this many complete settings for each parameter.
_FEW_PER_AXIS = 4
# A stopped run's estimate has this noise variance, and its gap to the best is cut by this share.
# Otherwise a region of slow starters would never be tried again.
_NOISE_IF_STOPPED, _OPTIMISM = 0.1, 0.2
_REMEMBERED_FAILURES = 32


def _trade_off_targets(losses: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """A front spans good and fair losses, which may lie decades apart."""
    return as_targets(*log_if_ratios(losses, reference))


class Fits:
    """The surrogates of a study as it was at a checkpoint, each fitted when first needed.

    They depend on those observations alone, so a resumed study finds the same.

    Attributes:
        objectives: One for the loss, and one for each cost.
    """

    def __init__(self, cube: Cube, seen: Observations, radius: float, n_peaks: int) -> None:
        self.cube, self.radius, self.n_peaks, self._seen = cube, radius, n_peaks, seen
        self.has_costs = bool(np.ptp(seen.values[seen.valued, 1:], axis=0).any())
        first = _trade_off_targets if self.has_costs else as_targets
        self.objectives = [
            Surrogate(cube, seen.points, values, cost_scale if cost else first, radius, seen.values)
            for cost, values in enumerate(seen.values.T)
        ]
        self._limits: dict[str | None, Surrogate] = {}

    def failures(self, seen: Observations) -> tuple[np.ndarray, np.ndarray]:
        return failures_of(
            self.cube, seen, seen.lost(Spacing(self.cube, self.radius), self.n_peaks)
        )

    def limit(self, key: str | None, points: np.ndarray, values: np.ndarray) -> Surrogate:
        """A constraint's, or for None that of failures. Today's values stand in if it was unset."""
        if key not in self._limits:
            seen = self._seen
            unset = np.full(len(seen), np.nan)
            then = (
                self.failures(seen)
                if key is None
                else (seen.points, seen.constraints.get(key, unset))
            )
            if np.isnan(then[1]).all():
                return fit_limit(self.cube, points, values, self.radius)
            self._limits[key] = fit_limit(self.cube, *then, self.radius)
        return self._limits[key]


@dataclass(frozen=True)
class Objective:
    """One objective's model.

    Attributes:
        posterior: Predicts targets.
        targets: Each setting's, followed by what is expected of each running trial.
    """

    posterior: Process | Ensemble
    targets: np.ndarray


class Beliefs:
    """The models of a study for one trial.

    Attributes:
        few: Whether the study is in its opening, with too few trials to fit one kernel well.
        loss: The model of the first objective.
        swarm: The results and the running trials. While there is no result, the others stand in.
        any_feasible: Until it is true, only the probability of being feasible counts.
        constraints: For each that has been broken, the log probability that points keep it.
    """

    def __init__(
        self,
        fits: Fits,
        seen: Observations,
        pending: np.ndarray,
        rng: np.random.Generator,
        earlier: Sequence[PointFunction] = (),
    ) -> None:
        self.fits, self.seen, self._pending, self._rng = fits, seen, pending, rng
        valued, enough = (
            seen.valued.sum(),
            min(_FEW_PER_AXIS * fits.cube.varies.sum(), _FEW_COMPLETE),
        )
        self.few = bool(valued < _FEW_VALUED and valued - seen.stopped.sum() < enough)
        cube, surrogate = fits.cube, fits.objectives[0]
        rows = surrogate.rows(seen.losses)
        targets = surrogate.targets(seen.losses)
        if self.few:
            targets[rows] = rank_targets(seen.losses[rows])
        noise = self._noise = _NOISE_IF_STOPPED * seen.stopped[rows]
        targets -= _OPTIMISM * seen.stopped * (targets - np.nanmin(targets))
        # Running and failed trials count as having scored what the model expects. That leaves
        # nothing to learn beside them, and a running one may lead a niche.
        blank = np.vstack([pending, seen.points[~seen.valued][-_REMEMBERED_FAILURES:]])
        process = Process(surrogate.kernel, seen.points[rows], targets[rows], noise)
        if len(blank):
            points = np.vstack([seen.points[rows], blank])
            levels = np.append(targets[rows], process.mean_at(surrogate.kernel.embed(blank)))
            process = Process(
                surrogate.kernel, points, levels, np.pad(noise, (0, len(blank))), process.variance
            )
        posterior = self._ensemble(rows, targets, blank, earlier) if self.few else process
        self.loss = self._objective(posterior, targets)

        eligible = (cube.contains(seen.points) & seen.feasible)[rows]
        self.any_feasible = bool(eligible.any())
        # A stopped run is no result, so it must not set the level that others have to beat.
        if (results := eligible & ~seen.stopped[rows]).any():
            eligible = results
        eligible = np.append(eligible, np.ones(len(pending), dtype=bool)) | (not self.any_feasible)
        rows = np.append(rows, len(seen) + np.arange(len(pending)))
        points = np.vstack([seen.points, pending])[rows]
        self.swarm = Glowworms(cube, process, points, self.loss.targets[rows], eligible)
        self._rows = rows[self.swarm.rows]
        self.constraints = [
            log_chance_within(fits.limit(key, seen.points, values), seen.points, values)
            for key, values in seen.constraints.items()
            if (values > 0).any()
        ]

    def _ensemble(
        self,
        rows: np.ndarray,
        targets: np.ndarray,
        blank: np.ndarray,
        earlier: Sequence[PointFunction] = (),
    ) -> Ensemble:
        points = self.seen.points[rows]
        features = Features(self.fits.cube, np.isnan(points).any(axis=0))
        return Ensemble(
            features, points, targets[rows], blank[-_FEW_VALUED:], self._rng, earlier, self._noise
        )

    def _objective(self, posterior: Process | Ensemble, targets: np.ndarray) -> Objective:
        if len(self._pending):
            targets = np.append(targets, posterior.predict(self._pending)[0])
        return Objective(posterior, targets)

    @cached_property
    def log_chances(self) -> list[PointFunction]:
        """The constraints' functions, and those that keep away from where trials are lost."""
        if (self.seen.valued & ~self.seen.stopped).all():
            return self.constraints
        failures = self.fits.failures(self.seen)
        if not (failures[1] == 1).any():
            return self.constraints
        runs = log_chance_within(self.fits.limit(None, *failures), *failures)
        return [*self.constraints, runs, *filter(None, [fence(self.fits.cube, *failures)])]

    @cached_property
    def costs(self) -> list[Objective]:
        """The model of each further objective."""
        costs = []
        for surrogate, values in zip(self.fits.objectives[1:], self.seen.values.T[1:], strict=True):
            rows, targets = surrogate.rows(values), surrogate.targets(values)
            posterior = (
                self._ensemble(rows, targets, self._pending[:0])
                if self.few
                else Process(surrogate.kernel, self.seen.points[rows], targets[rows])
            )
            costs.append(self._objective(posterior, targets))
        return costs

    @cached_property
    def swarm_costs(self) -> np.ndarray:
        """The glowworms' costs as targets, a column for each."""
        return np.column_stack([cost.targets[self._rows] for cost in self.costs])

    @property
    def reference(self) -> np.ndarray:
        """The rows of the reference sample."""
        return self.fits.objectives[0].reference

    @cached_property
    def swarm_values(self) -> np.ndarray:
        """The glowworms' objectives in their own units. A running trial's are predicted."""
        seen, running = self.seen, self._rows >= len(self.seen)
        values = seen.values[np.where(running, 0, self._rows)]
        if running.any():
            for column, model in enumerate([self.loss, *self.costs]):
                known = model.targets[: len(seen)][seen.valued], seen.values[seen.valued, column]
                expected = model.targets[self._rows[running]]
                values[running, column] = np.interp(expected, np.sort(known[0]), np.sort(known[1]))
        return values
