"""The objective against something that it left out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Literal

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial

from optuna_glowworm.peaks import Peak
from optuna_glowworm.plots.canvas import GREY, axes_or_new, literal, mark_peaks
from optuna_glowworm.plots.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_tradeoff(
    study: Study,
    attribute: str,
    peaks: Sequence[Peak] | None = None,
    *,
    direction: Literal["minimize", "maximize"] = "minimize",
    ax: Axes | None = None,
) -> Axes:
    """Draw the objective against a user attribute, such as latency.

    A line joins the peaks that no other peak beats on both. Trials with no finite number for the
    attribute are left out. The view spans the peaks and the better half of the trials.

    Args:
        study: A study with one objective.
        attribute: The key that was given to `trial.set_user_attr`.
        peaks: Its peaks; by default `find_peaks(study)`.
        direction: Which way the attribute is better.
        ax: Where to draw; by default a new figure.
    """
    if direction not in ("minimize", "maximize"):
        raise ValueError(f"direction must be 'minimize' or 'maximize', not {direction!r}.")
    scene = Scene(study, peaks)
    amounts = np.array([_amount(trial, attribute) for trial in scene.trials])
    if np.isnan(amounts).all():
        known = {k for t in scene.trials for k in t.user_attrs if not math.isnan(_amount(t, k))}
        raise ValueError(
            f"No trial has a number as its user attribute {attribute!r}. Record one with "
            f"trial.set_user_attr, or choose from {sorted(known)}."
        )
    costs = amounts if direction == "minimize" else -amounts
    measured = [row for row in scene.rows if not np.isnan(costs[row])]
    front: list[int] = []
    for row in sorted(measured, key=lambda row: (costs[row], scene.losses[row])):
        if not front or scene.losses[row] < scene.losses[front[-1]]:
            front.append(row)

    ax = axes_or_new(ax)
    ax.scatter(amounts, scene.values, 16, GREY, linewidths=0)
    ax.plot(amounts[front], scene.values[front], c="0.3", lw=1, drawstyle="steps-post")
    mark_peaks(ax, scene.peaks, [(amounts[row], scene.values[row]) for row in scene.rows])
    # Poor trials are no choice, and would squeeze the peaks against the edge.
    best = scene.losses.min()
    worst = max([np.median(scene.losses), *scene.losses[measured]])
    if margin := (worst - best) / 10:
        ax.set_ylim(*sorted([scene.sign * (best - margin), scene.sign * (worst + margin)]))
    ax.set(xlabel=literal(attribute), ylabel=scene.value_label)
    return ax


def _amount(trial: FrozenTrial, attribute: str) -> float:
    value = trial.user_attrs.get(attribute)
    return float(value) if isinstance(value, Real) and math.isfinite(value) else math.nan
