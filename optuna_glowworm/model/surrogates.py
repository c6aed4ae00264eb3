"""The fitted models of a study. The sampler, the table and earlier studies all get them here."""

from functools import cached_property, partial

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.failures import failures_of, fenced
from optuna_glowworm.model.limits import centred_margins, log_chance_within
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.scales import as_targets, cost_scale, log_if_ratios, normal_scores
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.model.surrogate import MODELLED, Surrogate, Transform


def _trade_off_targets(losses: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """A front spans good and fair losses, which may lie decades apart."""
    return as_targets(*log_if_ratios(losses, reference))


class Surrogates:
    """Each is fitted when first used, and to `seen` alone, so a resumed study finds the same."""

    def __init__(self, cube: Cube, seen: Observations, radius: float, size: int = MODELLED) -> None:
        self.cube, self._seen, self._radius, self._size = cube, seen, radius, size
        self.has_costs = bool(np.ptp(seen.values[seen.valued, 1:], axis=0).any())
        self._objectives: dict[int, Surrogate] = {}
        self._limits: dict[str | None, Surrogate] = {}

    def of(self, objective: int, scale: Transform | None = None) -> Surrogate:
        """The loss is objective 0, and the others are costs. Each kind has its usual `scale`."""
        if objective not in self._objectives:
            points, values = self._seen.points, self._seen.values
            first = _trade_off_targets if self.has_costs else as_targets
            scale = scale or (cost_scale if objective else first)
            self._objectives[objective] = Surrogate(
                self.cube, points, values[:, objective], scale, self._radius, values, self._size
            )
        return self._objectives[objective]

    @cached_property
    def ranks(self) -> Surrogate:
        """A coarse model of the loss, which runs that diverge or learn nothing do not distort."""
        points, losses = self._seen.points, self._seen.usable_losses
        return Surrogate(self.cube, points, losses, normal_scores, self._radius)

    @cached_property
    def spacing(self) -> Spacing:
        """Without the idle axes: copies that differ only in those would take the peaks' places."""
        varying = range(self._seen.values.shape[1] if self.has_costs else 1)
        idle = np.all([self.of(objective).relevance.idle for objective in varying], axis=0)
        return Spacing(self.cube, self._radius, idle)

    def log_chances(self, seen: Observations) -> list[PointFunction]:
        """The log probabilities of keeping each limit that has been broken, and of running."""
        broken = (key for key, values in seen.constraints.items() if (values > 0).any())
        chances = [self._log_chance(key, *self._limit_data(seen, key)) for key in broken]
        if seen.lost.any():
            points, lost = failures_of(self.cube, seen)
            runs, ran = self._log_chance(None, points, lost), points[lost == 0]
            chances.append(fenced(self.cube, runs, ran) if len(ran) else runs)
        return chances

    def _limit_data(self, seen: Observations, key: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The points and a constraint's values there. The key None stands for losing the trial."""
        if key is not None:
            return seen.points, seen.constraints.get(key, np.full(len(seen), np.nan))
        return failures_of(self.cube, seen)

    def _log_chance(self, key: str | None, points: np.ndarray, values: np.ndarray) -> PointFunction:
        """Today's values give the kernel only if nothing was known of the limit then."""
        fit = partial(Surrogate, self.cube, transform=centred_margins, radius=self._radius)
        if key not in self._limits:
            then = self._limit_data(self._seen, key)
            if not np.isnan(then[1]).all():
                self._limits[key] = fit(*then)
        return log_chance_within(self._limits.get(key) or fit(points, values), points, values)
