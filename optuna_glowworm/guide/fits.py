"""The surrogates of a study as it was at a checkpoint."""

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.failures import failures_of
from optuna_glowworm.model.limits import fit_limit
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

    def limit_data(self, seen: Observations, key: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The points and a constraint's values there. The key None stands for losing the trial."""
        if key is not None:
            return seen.points, seen.constraints.get(key, np.full(len(seen), np.nan))
        lost = seen.lost(Spacing(self.cube, self.radius), self.n_peaks)
        return failures_of(self.cube, seen, lost)

    def limit(self, seen: Observations, key: str | None) -> Surrogate:
        """What is `seen` today stands in if nothing was known of the limit then."""
        if key not in self._limits:
            then = self.limit_data(self._seen, key)
            if np.isnan(then[1]).all():
                return fit_limit(self.cube, *self.limit_data(seen, key), self.radius)
            self._limits[key] = fit_limit(self.cube, *then, self.radius)
        return self._limits[key]
