"""The costly fits of a study. The sampler, the table and earlier studies all get them here."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.failures import failures_of, fenced
from optuna_glowworm.model.idle import relevance
from optuna_glowworm.model.limits import centred_margins, log_chance_within
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.process import Kernel, Process, fit_kernel
from optuna_glowworm.model.reference import nearest_rows, reference_rows
from optuna_glowworm.model.scales import as_targets, cost_scale, log_if_ratios, normal_scores
from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.model.subset import representatives

# From values and their reference sample to what the process is fitted to.
Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]

_LONGEST_WAIT = 50
# A subset of this many settings stands for a larger study.
_SUBSET = 256


def last_refit(count: int) -> int:
    """The latest count, up to this one, at which costly fits are due. They thin out with time."""
    due = min(count, 4)
    while (wait := max(2, due // 5)) < _LONGEST_WAIT:
        if due + wait > count:
            return due
        due += wait
    return count - (count - due) % _LONGEST_WAIT


class Surrogate:
    """What is fitted now and then to one quantity's `values`, which are NaN where unknown.

    Attributes:
        kernel: The most probable one.
        reference: The rows of the reference sample.
    """

    def __init__(
        self,
        cube: Cube,
        points: np.ndarray,
        values: np.ndarray,
        transform: Transform,
        radius: float,
        objectives: np.ndarray | None = None,
        size: int = _SUBSET,
    ) -> None:
        self._cube, self._transform, self._known = cube, transform, ~np.isnan(values)
        known = np.flatnonzero(self._known)
        points, values = points[known], values[known]
        objectives = None if objectives is None else objectives[known]
        subset = representatives(cube, points, values, size, radius, objectives)
        targets = transform(values, values[nearest_rows(cube, points)])
        self._fitted = points[subset], targets[subset]
        self.kernel = fit_kernel(cube, *self._fitted)
        self.reference = known[reference_rows(cube, Process(self.kernel, *self._fitted), targets)]
        self._rows = known[subset]

    @cached_property
    def relevance(self) -> tuple[Kernel, np.ndarray]:
        return relevance(self._cube, self.kernel, *self._fitted)

    def rows(self, values: np.ndarray) -> np.ndarray:
        """The rows to model now: a subset of those that were fitted, and all that came since."""
        new = ~np.isnan(values)
        new[: len(self._known)] &= ~self._known
        return np.concatenate([self._rows, np.flatnonzero(new)])

    def targets(self, values: np.ndarray) -> np.ndarray:
        """Each row's target, or NaN."""
        targets, known = values.copy(), ~np.isnan(values)
        targets[known] = self._transform(values[known], values[self.reference])
        return targets

    def posterior(self, points: np.ndarray, values: np.ndarray) -> Process:
        rows = self.rows(values)
        return Process(self.kernel, points[rows], self.targets(values)[rows])


def _trade_off_targets(losses: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """A front spans good and fair losses, which may lie decades apart."""
    return as_targets(*log_if_ratios(losses, reference))


class Surrogates:
    """Each is fitted when first used, and to `seen` alone, so a resumed study finds the same."""

    def __init__(self, cube: Cube, seen: Observations, radius: float, size: int = _SUBSET) -> None:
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
        verdicts = (self.of(objective).relevance for objective in varying)
        return Spacing(self.cube, self._radius, np.all([idle for _, idle in verdicts], axis=0))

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
        limit = self._limits.get(key) or fit(points, values)
        rows = limit.rows(values)
        rows = rows[~np.isnan(values[rows])]
        return log_chance_within(limit.kernel, points[rows], values[rows])
