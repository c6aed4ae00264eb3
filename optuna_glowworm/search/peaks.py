"""The distinct peaks among a search's candidates."""

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from optuna import Study

from optuna_glowworm.peaks import Peak, Peaks
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.study import peaks_of
from optuna_glowworm.peaks.terms import Terms
from optuna_glowworm.search.grid import Grid
from optuna_glowworm.search.identity import sort_key
from optuna_glowworm.search.ledger import Ledger
from optuna_glowworm.search.start import Start
from optuna_glowworm.search.studies import placed_trial
from optuna_glowworm.studies._optuna import as_enqueued

_TERMS = Terms(
    study="search",
    result="score",
    single_run="one cross-validation",
    run_again="Score both again on other folds",
    run_more="Raise n_iter by {count} or more",
    source_of_values="the scorer and the grid",
)


@dataclass(frozen=True)
class SearchPeak(Peak):
    """A peak whose `params` can be given to the estimator, and whose `value` is a mean score.

    Attributes:
        index: Its row in `cv_results_`, which is also its trial's number in `study_`.
    """

    index: int


def _limits(low: Any, high: Any, own: Any) -> tuple[bool, bool]:
    """Whether a parameter seems to take nothing below `low`, and nothing above `high`."""
    # Whole numbers may stand for a weight, as in alpha=[1, 10, 100]. Its own value is then a float.
    is_count = isinstance(low, Integral) and not isinstance(own, float)
    # A share ends at 1. A range that climbs to 1 over two decades is more likely a weight's.
    is_share = high is not None and abs(high - 1) < 1e-9 and not 0 < low <= 0.01
    # scikit-learn's counts start at 0, 1 or 2, and -1 or None means "no limit".
    return low == 0 or (is_count and -1 <= low <= 2), is_share or high in (None, math.inf)


def search_peaks(
    grid: Grid,
    ledger: Ledger,
    start: Start,
    own_values: dict[str, Any],
    readable: Study,
    n_peaks: int,
    min_distance: float,
) -> Peaks:
    """Distances are those of the positions, which is how the sampler measured them."""
    candidates = ledger.candidates
    names = grid.plain_names({axis for candidate in candidates for axis in candidate.position})
    rows: dict[object, int] = {}
    for row, candidate in enumerate(candidates):
        rows.setdefault(candidate.key, row)
    # The estimator as given comes first, as the default. The rest have an order of their own,
    # since the rows' order follows the listing, and with it that of the axes.
    default = rows.get(start.candidate.key) if start.is_own else None
    placed = []
    for row in sorted(rows.values(), key=lambda r: (r != default, sort_key(candidates[r].params))):
        position = {names[axis]: place for axis, place in candidates[row].position.items()}
        placed.append(trial := placed_trial(position, ledger.values_of(candidates[row])))
        trial.number = row
        if row == default:
            trial.system_attrs = as_enqueued(trial.params)
    limits = {
        names[axis]: _limits(ends[0], ends[1], own_values.get(name))
        for axis, name, ends in grid.ends()
        if axis in names
    }
    fitted = FittedStudy(readable.directions, placed, min_distance)
    peaks = peaks_of(fitted, n_peaks, readable.metric_names or (), replace(_TERMS, limits=limits))
    trials = readable.get_trials(deepcopy=False)
    for rank, peak in enumerate(peaks):
        row = peak.trial.number
        own = replace(
            peak, params=dict(candidates[row].params), trial=trials[row], is_default=row == default
        )
        peaks[rank] = SearchPeak(**vars(own), index=row)
    return peaks
