"""What one trial may be spent on, and the order in which the goals take turns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from optuna_glowworm.guide.glowworms import Glowworms

# The goal of each turn: (once the set is strong, while it is weak). A set is weak if its last
# member is far behind its first. Then new basins offer more than the known ones' slopes do.
# "polish" is "best" and "climb" is "basins", except that they never pass their turn on.
SCHEDULE = (
    ("polish", "polish"),
    ("set", "frontier"),
    ("set", "climb"),
    ("set", "set"),
    ("set", "frontier"),
    ("best", "best"),
    ("set", "frontier"),
    ("set", "basins"),
    ("climb", "climb"),
    ("set", "frontier"),
    ("set", "set"),
    ("set", "climb"),
)
# These four are shares of `Glowworms.span`.
_WEAK = 0.45
_KNOWN = 0.3
_WORTH_A_TRIAL = 7e-4
_WORTH_A_TRIAL_IN_A_BASIN = 2e-3
# The least and the greatest share of the space that is fenced off round the known summits.
_FENCED = (0.1, 0.7)
_OUT_OF_REACH = -1e3


@dataclass(frozen=True)
class Goal:
    """A level to beat at every point.

    Attributes:
        leaders: The glowworms that mutate.
        bar: From candidates and the model's gaps to them, the level that each must beat.
        least_gain: If no candidate is expected to gain this much, the turn passes on.
    """

    leaders: np.ndarray
    bar: Callable[[np.ndarray, np.ndarray], np.ndarray | float]
    least_gain: float = 0.0


class Goals:
    """The goals for a swarm that works on `n_peaks` settings, `radius` apart.

    `decent` is the level that a basin must promise to be worth climbing.
    """

    def __init__(self, swarm: Glowworms, n_peaks: int, radius: float, decent: float) -> None:
        self._swarm, self._radius = swarm, radius
        self._decent = max(decent, swarm.levels[0])
        self._leaders = swarm.cube.spaced(swarm.points, radius, n_peaks + 1)
        self._set = self._leaders[:n_peaks]
        last = swarm.levels[self._set[-1]]
        self._last = last if len(self._set) == n_peaks else max(last, 0)
        # On rough ground an untried neighbour may win by luck, however sure the model's mean is.
        self._worthwhile = _WORTH_A_TRIAL * swarm.span - 0.1 * swarm.process.noise_sd

    def in_turn(
        self,
        turn: tuple[str, str],
        rng: np.random.Generator,
        admit: Callable[[np.ndarray], np.ndarray],
    ) -> Iterator[Goal]:
        """The turn's own goal, then those that it passes to."""
        swarm = self._swarm
        name = turn[int(self._last - swarm.levels[0] > _WEAK * swarm.span)]
        if name in ("polish", "best"):
            least_gain = self._worthwhile if name == "best" else 0.0
            yield Goal(self._leaders, lambda _, __: swarm.levels[0], least_gain)
        if name == "set":
            yield Goal(self._leaders, self._displaced, self._worthwhile)
        if name != "frontier":
            least_gain = 0.0 if name == "climb" else _WORTH_A_TRIAL_IN_A_BASIN * swarm.span
            yield Goal(np.unique(swarm.tops), self._basin_top, least_gain)
        yield self._frontier(admit(swarm.cube.random(rng, 40)), rng.uniform(*_FENCED))

    def _displaced(self, candidates: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """To enter the set, beat the best member nearby or, if none is near, the last."""
        swarm = self._swarm
        near = swarm.cube.near(candidates, swarm.points[self._set], self._radius)
        return np.asarray(np.where(near, swarm.levels[self._set], self._last).min(axis=1))

    def _basin_top(self, candidates: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        swarm = self._swarm
        nearest = gaps[:, swarm.rows].argmin(axis=1)
        return np.asarray(np.minimum(swarm.levels[swarm.tops[nearest]], self._decent))

    def _frontier(self, sample: np.ndarray, share: float) -> Goal:
        """Fence off this share of the space round the strong summits, and beat all outside.

        So the foot of an unknown hill is climbed, although a known one's slope is better.
        """
        swarm = self._swarm
        tops = np.unique(swarm.tops)
        known = tops[swarm.levels[tops] <= swarm.levels[0] + _KNOWN * swarm.span]
        columns = swarm.rows[known]
        fence = np.quantile(swarm.process.gaps_to(sample)[:, columns].min(axis=1), share)
        outside = np.flatnonzero(swarm.gaps[:, known].min(axis=1) >= fence)[:4]
        level = swarm.levels[outside[0]] if len(outside) else 0.0

        def bar(candidates: np.ndarray, gaps: np.ndarray) -> np.ndarray:
            return np.where(gaps[:, columns].min(axis=1) < fence, _OUT_OF_REACH, level)

        return Goal(outside if len(outside) else self._leaders, bar)
