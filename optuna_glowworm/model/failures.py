"""Where trials are lost, and a fence along any sharp edge past which they are."""

import numpy as np

from optuna_glowworm.model.boundary import Boundary
from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.observations import Observations

# The latest trials from which an edge is learnt: so many that failed, and so many that ran.
_REMEMBERED = 150
_DONORS = 10
# These two are shares of the risk that a random setting runs. While the study has lost less than
# the first, it probes the edge at about even odds. Otherwise it accepts the second.
_BUDGET, _ACCEPTED = 0.7, 0.5
_PROBING = 0.6
# The fence is steep but has a slope, so that moves past it are still led back.
_STEEPNESS = 30.0


def failures_of(cube: Cube, seen: Observations, lost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
    return points, np.where(lost, 1, np.where(seen.stopped, np.nan, 0))


def fence(cube: Cube, points: np.ndarray, failures: np.ndarray) -> PointFunction | None:
    """A log penalty for points past the edge, or None if the failures show no edge.

    The probability of running is not enough: the objective's model imagines great gains where
    nothing has run, and they outweigh the small ones that are left elsewhere.
    """
    sides = [np.flatnonzero(failures == side)[-_REMEMBERED:] for side in (1, 0)]
    if not all(map(len, sides)):
        return None
    rows = np.concatenate(sides)
    boundary = Boundary(cube, points[rows], failures[rows] == 1)
    if boundary.evidence < 0:
        return None
    share = boundary.risk(cube.random(np.random.default_rng(0), 256)).mean()
    lost = np.nanmean(failures) * boundary.lost / len(sides[0])
    accepted = _PROBING if lost < _BUDGET * share else _ACCEPTED * share
    return lambda points: -_STEEPNESS * np.log(np.maximum(boundary.risk(points) / accepted, 1))
