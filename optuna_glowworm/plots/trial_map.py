"""A map of the trials, coloured by peak."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy
from optuna import Study

from optuna_glowworm.peaks import Peak
from optuna_glowworm.plots.canvas import GREY, axes_or_new, colour, mark_peaks
from optuna_glowworm.plots.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LANDMARKS = 200


def plot_trial_map(
    study: Study,
    peaks: Sequence[Peak] | None = None,
    *,
    params: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each trial as a dot in the colour of its nearest peak. Better trials are larger.

    One parameter is drawn against the objective, and two against each other. More are flattened
    to a plane that keeps the distances between trials as well as it can.

    Args:
        study: Any study. Of several objectives, the first is drawn.
        peaks: Its peaks; by default `find_peaks(study)`.
        params: One or two parameters to use as axes. Trials that lack one are left out.
        ax: Where to draw; by default a new figure.
    """
    scene = Scene(study, peaks)
    names = scene.shown(params)
    if params is not None and len(names) not in (1, 2):
        raise ValueError(f"params must name one or two parameters, not {len(names)}.")
    ax = axes_or_new(ax)
    columns = [scene.column(name) for name in names] if len(names) <= 2 else []
    if columns and (params is not None or not np.isnan(columns).any()):
        places = np.column_stack([*columns, scene.values])[:, :2]
        ax.set_ylabel(scene.labels[0])
        scene.label_axes(ax, names)
    else:
        places = _flattened(scene)
        ax.set(xticks=[], yticks=[], xlabel="Similar settings lie close together")
        ax.set_aspect("equal", adjustable="datalim")

    colours = [GREY] * len(places)
    if scene.rows:
        nearest = scene.distances_to(scene.rows).argmin(axis=1)
        colours = [colour(rank) for rank in nearest]
    merit = scipy.stats.rankdata(-scene.losses) / len(places)
    ax.scatter(places[:, 0], places[:, 1], 8 + 50 * merit**2, colours, alpha=0.6, linewidths=0)
    mark_peaks(ax, scene.peaks, places[scene.rows].tolist())
    return ax


def _flattened(scene: Scene) -> np.ndarray:
    """Classical multidimensional scaling of a few landmarks, with all trials placed by them."""
    count = len(scene.points)
    spread = np.linspace(0, count - 1, min(count, _LANDMARKS)).round().astype(int)
    landmarks = np.union1d(spread, scene.rows).astype(int)
    squares = scene.distances_to(landmarks) ** 2
    squares -= squares[landmarks].mean(axis=0)
    inner = -(squares - squares.mean(axis=1, keepdims=True)) / 2
    sizes, directions = np.linalg.eigh(inner[landmarks])
    places = np.zeros((count, 2))
    for side, index in enumerate(np.argsort(-sizes)[:2]):
        if sizes[index] > 1e-12:
            places[:, side] = inner @ directions[:, index] / np.sqrt(sizes[index])
    return places
