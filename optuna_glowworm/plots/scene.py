"""What there is to draw in a study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from optuna import Study
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from optuna_glowworm.peaks import Peak, find_peaks
from optuna_glowworm.plots.canvas import literal
from optuna_glowworm.studies._optuna import all_trials
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.space import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _hull(a: BaseDistribution, b: BaseDistribution) -> BaseDistribution:
    """A distribution that holds the values of both."""
    if isinstance(a, CategoricalDistribution) and isinstance(b, CategoricalDistribution):
        return CategoricalDistribution([*a.choices, *(c for c in b.choices if c not in a.choices)])
    numeric = FloatDistribution | IntDistribution
    if not (isinstance(a, numeric) and isinstance(b, numeric)):
        raise ValueError(
            f"One parameter is both {a} and {b} in this study's trials. Give each its own name."
        )
    low, high, log = min(a.low, b.low), max(a.high, b.high), a.log and b.log
    if isinstance(a, IntDistribution) and isinstance(b, IntDistribution):
        return IntDistribution(int(low), int(high), log=log)
    return FloatDistribution(low, high, log=log)


def _covering(trials: Sequence[FrozenTrial]) -> Space:
    """Every parameter of the trials, each with the widest range that it had."""
    found: dict[str, BaseDistribution] = {}
    for trial in trials:
        for name, distribution in trial.distributions.items():
            known = found.setdefault(name, distribution)
            if known != distribution:
                found[name] = _hull(known, distribution)
    return Space(found)


class Scene:
    """A study's complete, feasible trials with finite values, and its peaks among them.

    Attributes:
        space: The axes to draw. Unlike the ranges of a search, they hold every value ever tried.
        points: The trials in the unit cube of `space`.
        objectives: Their values, a column for each objective. `values` is the first.
        losses: That one times its sign, so that lower is better.
        rows: Where each peak stands in `trials`.
        varied: The parameters that tell some trials from others, or could.
    """

    def __init__(self, study: Study, peaks: Sequence[Peak] | None) -> None:
        if not isinstance(study, Study):
            raise TypeError(
                f"Plots take an optuna.Study, not {type(study).__name__}. For a fitted search, "
                "pass search.study_ and search.peaks_."
            )
        history = History(study.directions, with_empty=True)
        history.update(all_trials(study))
        if not len(rows := np.flatnonzero(history.results)):
            raise ValueError(
                "Nothing to plot: the study has no complete, feasible trial with a finite value."
            )
        self.trials = [history.trials[row] for row in rows]
        self._measure, self._measured = history.space, history.points[rows]
        self.peaks = find_peaks(study) if peaks is None else list(peaks)
        found = {(trial.number, *trial.values): row for row, trial in enumerate(self.trials)}
        try:
            self.rows = [found[peak.trial.number, *peak.trial.values] for peak in self.peaks]
        except (KeyError, AttributeError):
            raise ValueError("peaks must be this study's own, as from find_peaks(study).") from None
        self.space = _covering(self.trials)
        self.points = self.space.encode([trial.params for trial in self.trials])
        self.objectives = np.array([trial.values for trial in self.trials], dtype=float)
        for row, peak in zip(self.rows, self.peaks, strict=True):
            self.objectives[row] = peak.values  # A setting that ran again stands at its mean.
        self.signs, self.values = history.signs, self.objectives[:, 0]
        self.losses = self.signs[0] * self.values
        numbered = [f"Objective {place}" for place in range(len(self.signs))]
        names = study.metric_names or (numbered if numbered[1:] else ["Objective value"])
        self.labels = [literal(name) for name in names]
        varies = self.space.varies | np.isnan(self.points).any(axis=0)
        self.varied = [name for name, v in zip(self.space.names, varies, strict=True) if v]

    def distances_to(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        """From every trial to these, as the samplers and `find_peaks` measure them."""
        return self._measure.distances(self._measured, self._measured[rows])

    def shown(self, params: Sequence[str] | None) -> list[str]:
        """The parameters that the user named, or else all that vary."""
        if params is None:
            return self.varied
        if isinstance(params, str):
            raise TypeError(f"params must be a list of names, as in [{params!r}].")
        if unknown := [name for name in params if name not in self.space.names]:
            raise ValueError(f"The study has no parameter {unknown[0]!r}, only {self.space.names}.")
        return list(params)

    def column(self, name: str) -> np.ndarray:
        """Each trial's number or index of a category, and NaN where it lacks the parameter."""
        convert = self.space.distributions[name].to_internal_repr
        return np.array(
            [convert(t.params[name]) if name in t.params else np.nan for t in self.trials], float
        )

    def label_axes(self, ax: Axes, names: Sequence[str]) -> None:
        """Name and scale the x axis, and the y axis if there are two names."""
        for side, name in zip("xy", names, strict=False):
            distribution = self.space.distributions[name]
            ax.set(**{f"{side}label": literal(name)})
            if isinstance(distribution, CategoricalDistribution):
                labels = [literal(choice) for choice in distribution.choices]
                getattr(ax, f"set_{side}ticks")(range(len(labels)), labels)
            elif getattr(distribution, "log", False):
                ax.set(**{f"{side}scale": "log"})
