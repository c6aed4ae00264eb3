"""A swarm's flight over a function of two parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from optuna import Study

from optuna_glowworm.peaks import Peak
from optuna_glowworm.plots.canvas import axes_or_new, mark_peaks
from optuna_glowworm.plots.scene import Scene
from optuna_glowworm.studies.space import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESOLUTION = 80
# A trial is joined to the nearest of this many before it, unless that is a leap across the map.
_LOOK_BACK, _LONGEST_TRAIL = 100, 0.08


def plot_flight(
    study: Study,
    function: Callable[[Any, Any], float] | None = None,
    peaks: Sequence[Peak] | None = None,
    *,
    params: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the trials in two numeric parameters, coloured by their order, with their trails.

    Args:
        study: Any study. Of several objectives, the first is drawn.
        function: A cheap `function(x, y)` to draw beneath, lighter where it is better. It is
            called up to 6,400 times, with one pair of values each time.
        peaks: The study's peaks; by default `find_peaks(study)`.
        params: The names of x and y; needed only if the study has more than two parameters.
        ax: Where to draw; by default a new figure.
    """
    if function is not None and not callable(function):
        raise TypeError("function must be callable as function(x, y). Pass peaks as peaks=...")
    scene = Scene(study, peaks)
    names = scene.shown(params)
    columns = [scene.space.names.index(name) for name in names]
    numeric = ~scene.space.categorical[columns] & (scene.space.levels[columns] > 1)
    if len(names) != 2 or len(set(names)) != 2 or not numeric.all():
        raise ValueError(
            f"A flight needs two numeric parameters that vary, not {names}. Choose two with "
            "params=[x, y], or use plot_trial_map."
        )
    places = np.column_stack([scene.column(name) for name in names])

    ax = axes_or_new(ax)
    scene.label_axes(ax, names)
    if function is not None:
        x, y = (_stops(scene, name) for name in names)
        values = np.array([[function(a, b) for a in x] for b in y], dtype=float)
        ranks = scipy.stats.rankdata(-scene.signs[0] * values, nan_policy="omit")
        merit = ranks.reshape(values.shape)
        ax.contourf(x, y, (merit / merit.size) ** 2, 12, cmap="gray", vmin=-1.2, vmax=1)
    trails = _trails(scene.points[:, columns], places)
    ax.plot(trails[:, 0], trails[:, 1], c="0.2", lw=0.5)
    order = [trial.number for trial in scene.trials]
    dots = ax.scatter(places[:, 0], places[:, 1], 14, order, cmap="plasma", lw=0, zorder=3)
    ax.figure.colorbar(dots, cax=ax.inset_axes((1.04, 0, 0.03, 0.45)), label="Trial")
    mark_peaks(ax, scene.peaks, places[scene.rows].tolist())
    return ax


def _stops(scene: Scene, name: str) -> list[Any]:
    line = Space({name: scene.space.distributions[name]})
    shares = np.linspace(0, 1, _RESOLUTION)[:, None]
    return sorted({line.decode(share)[name] for share in shares})


def _trails(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The ends of each segment, with a row of NaN after each pair."""
    ends = []
    for row in range(1, len(points)):
        start = max(row - _LOOK_BACK, 0)
        gaps = np.nan_to_num(np.linalg.norm(points[start:row] - points[row], axis=1), nan=np.inf)
        if gaps.min() <= _LONGEST_TRAIL:
            ends += [places[start + gaps.argmin()], places[row], np.full(2, np.nan)]
    return np.reshape(ends, (-1, 2))
