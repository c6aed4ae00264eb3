"""Where trials are lost, and a fence that keeps the search from going there."""

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.observations import Observations

# At most this many of the settings that ran are consulted.
_REMEMBERED = 150
_DONORS = 10
# The fence stands where a setting is this much less likely to run than a safe one. It is steep but
# has a slope, so that moves past it are still led back.
_ACCEPTED, _STEEPNESS = 0.9, 30.0


def failures_of(cube: Cube, seen: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The points, and for each 1 if it was lost, 0 if it ran to its end, and otherwise NaN.

    A failure takes the parameters that it never reached from the nearest settings that ran, in
    turn. Otherwise lacking them would look like the cause, and so would a single donor's values.
    """
    points, donors = seen.points.copy(), seen.points[seen.valued][:_REMEMBERED]
    lacks = np.isnan(points) & ~seen.valued[:, None]
    for missing in np.unique(lacks[lacks.any(axis=1)], axis=0):
        rows = np.flatnonzero((lacks == missing).all(axis=1))
        gaps = cube.distances(points[rows], np.where(missing, np.nan, donors))
        turns = np.arange(len(rows)) % min(_DONORS, len(donors))
        nearest = np.argsort(gaps, axis=1, kind="stable")[np.arange(len(rows)), turns]
        points[np.ix_(rows, missing)] = donors[np.ix_(nearest, missing)]
    return points, np.where(seen.lost, 1, np.where(seen.stopped, np.nan, 0))


def fenced(cube: Cube, log_chance: PointFunction, ran: np.ndarray) -> PointFunction:
    """The log probability of running, with a steep penalty where a setting's numbers lower it.

    The probability alone is not enough: the objective's model imagines great gains past a limit
    on size or memory, where nothing has run. Each point is compared with its own categories at
    the numbers of a typical setting that `ran`. So accidents, which strike both alike, raise no
    fence, and a choice is not shut out because its first few trials failed.
    """
    ran = ran[-_REMEMBERED:]
    safe = ran[np.argsort(log_chance(ran), kind="stable")[len(ran) // 2]]

    def penalised(points: np.ndarray) -> np.ndarray:
        own = log_chance(points)
        usual = log_chance(np.where(cube.categorical | np.isnan(points + safe), points, safe))
        # The numbers' part counts twice, since a swarm seeks out where the model is too hopeful.
        risk = np.minimum(own - usual, 0)
        return np.asarray(own + risk + _STEEPNESS * np.minimum(risk - np.log(_ACCEPTED), 0))

    return penalised
