"""The surrogates of a study as it was at a checkpoint."""

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.failures import failures_of, fence
from optuna_glowworm.model.limits import fit_limit, log_chance_within
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.scales import as_targets, cost_scale, log_if_ratios
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.model.surrogate import Surrogate


def _trade_off_targets(losses: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """A front spans good and fair losses, which may lie decades apart."""
    return as_targets(*log_if_ratios(losses, reference))


class Fits:
    """They depend on the checkpoint's observations alone, so a resumed study finds the same.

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

    def constraints(self, seen: Observations) -> list[PointFunction]:
        """For each constraint that has been broken, the log probability that points keep it."""
        broken = (key for key, values in seen.constraints.items() if (values > 0).any())
        return [self._log_chance(key, *self._limit_data(seen, key)) for key in broken]

    def failures(self, seen: Observations) -> list[PointFunction]:
        """The log probability that a trial is not lost, and the fence along any sharp edge."""
        if (seen.valued & ~seen.stopped).all():
            return []
        points, lost = self._limit_data(seen, None)
        if not (lost == 1).any():
            return []
        edge = fence(self.cube, points, lost)
        return [self._log_chance(None, points, lost), *([edge] if edge else [])]

    def _limit_data(self, seen: Observations, key: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The points and a constraint's values there. The key None stands for losing the trial."""
        if key is not None:
            return seen.points, seen.constraints.get(key, np.full(len(seen), np.nan))
        lost = seen.lost(Spacing(self.cube, self.radius), self.n_peaks)
        return failures_of(self.cube, seen, lost)

    def _log_chance(self, key: str | None, points: np.ndarray, values: np.ndarray) -> PointFunction:
        """Today's values give the kernel only if nothing was known of the limit then."""
        if key not in self._limits:
            then = self._limit_data(self._seen, key)
            if not np.isnan(then[1]).all():
                self._limits[key] = fit_limit(self.cube, *then, self.radius)
        limit = self._limits.get(key) or fit_limit(self.cube, points, values, self.radius)
        return log_chance_within(limit, points, values)
