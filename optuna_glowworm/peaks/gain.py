"""What tuning gave over the user's default, and through which parameters."""

from collections.abc import Sequence

import numpy as np

from optuna_glowworm.model.ensemble import Ensemble
from optuna_glowworm.model.process import Features
from optuna_glowworm.model.scales import rank_targets
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.result import Peak
from optuna_glowworm.peaks.table import cell
from optuna_glowworm.studies.defaults import defaults_among, enqueued

# Parameters are named until they account for this share of the gain, and this many at most.
_EXPLAINED, _MOST_NAMED = 0.8, 4
# The model holds this many settings: those nearest to the default and to the peak.
_MODELLED = 60


def _causes(fitted: FittedStudy, default: int, peak: int) -> list[str]:
    """The parameters that gain most, when changed alone from either end of the way."""
    seen, space = fitted.seen, fitted.history.space
    ends = seen.points[[default, peak]]
    start, end = ends[0], ends[1]
    changed = np.flatnonzero((start != end) & ~np.isnan(end))
    if len(changed) < 2:
        return [space.names[axis] for axis in changed]
    rows = np.flatnonzero(seen.valued)
    rows = rows[np.argsort(space.distances(ends, seen.points[rows]).min(axis=0))[:_MODELLED]]
    points, rng = seen.points[rows], np.random.default_rng(0)
    features = Features(space, np.isnan(points).any(axis=0))
    model = Ensemble(features, points, rank_targets(seen.losses[rows]), points[:0], rng)
    alone = np.eye(space.dim, dtype=bool)[changed]
    made = model.predict(np.where(alone, end, start))[0]
    undone = model.predict(np.where(alone, start, end))[0]
    gains = np.maximum(undone - made - np.diff(model.predict(ends)[0]), 0)
    order = np.argsort(-gains, kind="stable")
    count = 1 + np.count_nonzero(np.cumsum(gains[order]) < _EXPLAINED * gains.sum())
    return [space.names[axis] for axis in changed[order[: min(count, _MOST_NAMED)]]]


def gain_note(peaks: Sequence[Peak], fitted: FittedStudy) -> str | None:
    """None unless the study began from a default and went on. Of several, the best counts."""
    history, seen = fitted.history, fitted.seen
    given = defaults_among(history.trials)
    numbers = {trial.number for trial in [t for t in given if enqueued(t)] or given}
    setting_of = dict(zip((t.number for t in history.trials), history.settings, strict=True))
    row_of = np.argsort(history.settings[seen.trials])
    rows = np.unique([row_of[setting_of[number]] for number in numbers]).astype(int)
    if len(rows) in (0, len(seen)):
        return None
    what = "the default" if len(rows) == 1 else f"the best of the {len(rows)} given settings"
    if not len(usable := rows[seen.results[rows]]):
        return "The default gave no complete, feasible result, so there is no gain over it to tell."
    row = int(usable[seen.losses[usable].argmin()])
    default, best = fitted.trials[row], peaks[0]
    value = next((p.value for p in peaks if p.params == default.params), default.values[0])
    what += f" ({cell(value, 6)})"
    if not (gain := float(history.signs[0] * (value - best.value))) > 0:
        return f"Nothing beat {what}{' on the first objective' * (len(best.values) > 1)}."
    causes = _causes(fitted, row, int(row_of[setting_of[best.trial.number]]))
    through = f", most likely through {', '.join(map(cell, causes))}" if causes else ""
    return f"Peak 1 beats {what} by {cell(gain)}{through}."
