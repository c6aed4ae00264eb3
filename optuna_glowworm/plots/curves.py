"""The learning curves of a study's runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from optuna import Study

from optuna_glowworm.peaks import Peak
from optuna_glowworm.plots.canvas import GREY, axes_or_new, colour, mark_peaks
from optuna_glowworm.plots.scene import Scene
from optuna_glowworm.studies._optuna import all_trials
from optuna_glowworm.studies.reports import reports_of
from optuna_glowworm.studies.settings import setting_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_curves(
    study: Study, peaks: Sequence[Peak] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each setting's values by step, with a dot where it stopped. The peaks are in colour.

    Args:
        study: One that `tune` made, or whose trials reported to a pruner. Of several objectives,
            the first is drawn.
        peaks: Its peaks; by default `find_peaks(study)`.
        ax: Where to draw; by default a new figure.
    """
    scene = Scene(study, peaks)
    curves: dict[str, np.ndarray] = {}
    for trial in all_trials(study):
        steps, values = reports_of(trial, len(scene.signs))
        curve = np.array([steps, values[:, 0]])[:, np.isfinite(values[:, 0])]
        # A run that was paused has a trial for each stretch, and the last holds its whole curve.
        if curve.size > np.size(curves.get(setting := setting_of(trial), [])):
            curves[setting] = curve
    if not curves:
        raise ValueError("Nothing to plot: no trial has a curve. Use tune, or trial.report.")

    ax = axes_or_new(ax)
    for curve in curves.values():
        ax.plot(*curve, ".-", color=GREY, linewidth=0.7, markevery=[-1])
    none = np.full((2, 1), np.nan)
    marked = [curves.get(setting_of(peak.trial), none) for peak in scene.peaks]
    for rank, curve in enumerate(marked):
        ax.plot(*curve, color=colour(rank), linewidth=2)
    mark_peaks(ax, scene.peaks, [curve[:, -1].tolist() for curve in marked], numbered=False)

    # Runs that diverged would squeeze the others into a line, so the worst quarter may be cut off.
    sign = scene.signs[0]
    ends = sign * np.array([curve[1, -1] for curve in curves.values()])
    shown = sign * np.concatenate([curve[1] for curve in marked] + [[np.nan]])
    best, worst = np.nanmin([*ends, *shown]), np.nanmax([np.quantile(ends, 0.75), *shown])
    if margin := 0.05 * (worst - best):
        ax.set_ylim(*sorted([sign * (best - margin), sign * (worst + margin)]))
    if min(curve[0, 0] for curve in curves.values()) > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="Step", ylabel=scene.labels[0])
    return ax
