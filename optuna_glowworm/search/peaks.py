"""The distinct peaks among a search's candidates."""

from collections.abc import Sequence
from dataclasses import dataclass

from optuna import Study

from optuna_glowworm.peaks import Peak, Peaks, find_peaks
from optuna_glowworm.search.grid import Candidate
from optuna_glowworm.search.studies import placed_trial, quiet_study


@dataclass(frozen=True)
class SearchPeak(Peak):
    """A peak whose `params` can be given to the estimator, and whose `value` is a mean score.

    Attributes:
        index: Its row in `cv_results_`, which is also its trial's number in `study_`.
    """

    index: int


def search_peaks(
    candidates: Sequence[Candidate],
    scores: Sequence[float],
    readable: Study,
    n_peaks: int,
    min_distance: float,
) -> Peaks:
    """Distances are those of the positions, which is how the sampler measured them."""
    placed = quiet_study(readable.sampler)
    rows: dict[object, int] = {}
    for row, candidate in enumerate(candidates):
        if rows.setdefault(candidate.key, row) == row:
            placed.add_trial(placed_trial(candidate.position, scores[row], {"row": row}))
    trials, peaks = readable.get_trials(deepcopy=False), Peaks()
    for peak in find_peaks(placed, n_peaks, min_distance=min_distance):
        row = peak.trial.user_attrs["row"]
        params = dict(candidates[row].params)
        peaks.append(SearchPeak(params, peak.value, peak.is_summit, trials[row], row))
    return peaks
