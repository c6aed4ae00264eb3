"""What is printed under the table: what to know of the peaks, and what to do about it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from optuna.trial import FrozenTrial
from scipy.stats import ks_2samp

from optuna_glowworm.model.reference import typical
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.gain import gain_note
from optuna_glowworm.peaks.result import Peak
from optuna_glowworm.peaks.table import cell
from optuna_glowworm.studies.reruns import is_rerun
from optuna_glowworm.studies.space import axis_of

# A look at the whole space takes so many settings, and a climb at least as many again.
_FIRST_LOOK = 10
# A climb takes this many for each parameter that may matter.
_TRIALS_PER_AXIS = 3
_BY_CHANCE = 0.05
# A number is free to choose only if good settings come this near to both ends of its range.
_NEAR_AN_END = 0.2


def _are_exhaustive(trials: Sequence[FrozenTrial]) -> bool:
    """Whether every parameter has had all its values, after any values of the earlier ones."""
    seen: dict[tuple[object, ...], set[float]] = defaultdict(set)
    for trial in trials:
        path: tuple[object, ...] = ()
        for name, distribution in trial.distributions.items():
            path += (name, axis_of(distribution).levels)
            seen[path].add(value := distribution.to_internal_repr(trial.params[name]))
            path += (value,)
    return all(len(values) == path[-1] for path, values in seen.items())


def _trials_wanted(fitted: FittedStudy) -> int:
    """How many more trials it takes to have both looked round and climbed."""
    points, varies = fitted.seen.points[fitted.results], fitted.history.space.varies
    axes = (~np.isnan(points) & varies & ~fitted.idle).sum(axis=1).mean()
    wanted = _FIRST_LOOK + max(_FIRST_LOOK, round(_TRIALS_PER_AXIS * axes)) - len(fitted.seen)
    return wanted if wanted > 0 and not _are_exhaustive(fitted.trials) else 0


def _loses_trials(values: np.ndarray, lost: np.ndarray) -> bool:
    """Whether the settings that were lost had other values of a parameter than the rest."""
    sides = [values[side & ~np.isnan(values)] for side in (lost, ~lost)]
    return min(map(len, sides)) > 1 and ks_2samp(*sides, method="asymp").pvalue < _BY_CHANCE


def _is_shown_safe(fitted: FittedStudy, axis: int) -> bool:
    """Whether the better half of the settings reach both ends of the axis.

    A model can put a few ruined runs at one end down to their other parameters.
    """
    seen = fitted.seen
    good = seen.points[seen.losses <= np.nanmedian(seen.losses), axis]
    reached = (good <= _NEAR_AN_END).any() and (good >= 1 - _NEAR_AN_END).any()
    return bool(reached or fitted.history.space.categorical[axis])


def notes_on(peaks: Sequence[Peak], fitted: FittedStudy) -> Iterator[str]:
    history, seen = fitted.history, fitted.seen
    if gain := (gain_note(peaks, fitted) if peaks else None):
        yield gain
    idle = [axis for axis in np.flatnonzero(fitted.idle).tolist() if _is_shown_safe(fitted, axis)]
    lost = seen.lost(fitted.spacing, max(len(peaks), 1)) | ~seen.feasible
    if free := [axis for axis in idle if not _loses_trials(seen.points[:, axis], lost)]:
        names = ", ".join(cell(history.space.names[axis]) for axis in free)
        yield f"No effect seen: {names}. Fix or choose these as suits you."
    if any(peak.kind == "copy" for peak in peaks):
        yield "copy: close to another peak in all but the parameters with no effect."
    if any(peak.kind == "behind" for peak in peaks):
        yield "behind: really different, but another trial is at least as good in every objective."
    if any(peak.is_weak for peak in peaks):
        level = history.signs[0] * typical(fitted.reference[:, 0])
        yield (
            f"weak: little or no better than a typical trial ({cell(float(level))}). Pass over "
            "it, and ask for fewer peaks or, if settings are left to try, run more trials."
        )
    if any(map(is_rerun, history.trials)):
        yield (
            "Each value is a setting's luckiest run. For the means of the fresh runs, "
            "call confirm_peaks(study, objective, n_trials=0)."
        )
    # Whoever starts from a default means to search near it.
    if not gain and (wanted := _trials_wanted(fitted)):
        yield (
            "This study is too short to have searched widely, so other peaks may be unseen. "
            f"Run at least {wanted} more trial{'s' * (wanted > 1)} to look for them."
        )
