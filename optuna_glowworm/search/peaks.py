"""The distinct peaks among a search's candidates."""

import re
from dataclasses import dataclass
from typing import Any

from optuna import Study

from optuna_glowworm.peaks import Peak, Peaks, find_peaks
from optuna_glowworm.search.grid import Grid
from optuna_glowworm.search.identity import sort_key
from optuna_glowworm.search.ledger import Ledger
from optuna_glowworm.search.start import Start
from optuna_glowworm.search.studies import placed_trial, quiet_study
from optuna_glowworm.studies._optuna import as_enqueued


@dataclass(frozen=True)
class SearchPeak(Peak):
    """A peak whose `params` can be given to the estimator, and whose `value` is a mean score.

    Attributes:
        index: Its row in `cv_results_`, which is also its trial's number in `study_`.
    """

    index: int


def search_peaks(
    grid: Grid, ledger: Ledger, start: Start, readable: Study, n_peaks: int, min_distance: float
) -> Peaks:
    """Distances are those of the positions, which is how the sampler measured them."""
    placed = quiet_study(readable.sampler, ledger.objectives, named=True)
    names = grid.plain_names(
        {axis for candidate in ledger.candidates for axis in candidate.position}
    )
    rows: dict[object, int] = {}
    for row, candidate in enumerate(ledger.candidates):
        rows.setdefault(candidate.key, row)
    # The estimator as given comes first, as the default. The rest have an order of their own,
    # since the rows' order follows the listing, and with it that of the axes.
    default = rows.get(start.candidate.key) if start.is_own else None
    for row in sorted(
        rows.values(), key=lambda row: (row != default, sort_key(ledger.candidates[row].params))
    ):
        candidate = ledger.candidates[row]
        position = {names[axis]: place for axis, place in candidate.position.items()}
        trial = placed_trial(position, ledger.values_of(candidate), {"row": row})
        if row == default:
            trial.system_attrs = as_enqueued(trial.params)
        placed.add_trial(trial)
    trials = readable.get_trials(deepcopy=False)
    peaks = find_peaks(placed, n_peaks, min_distance=min_distance)
    for rank, peak in enumerate(peaks):
        row = peak.trial.user_attrs["row"]
        own = {"params": dict(ledger.candidates[row].params), "trial": trials[row], "index": row}
        peaks[rank] = SearchPeak(**vars(peak) | own | {"is_default": row == default})
    peaks.notes = tuple(filter(None, (_reword(n, default, peaks[0].params) for n in peaks.notes)))
    return peaks


def _reword(note: str, default: int | None, best: dict[str, Any]) -> str:
    """A note about a study, in terms of what a search's user can do. It is empty if nothing."""
    if found := re.fullmatch(r"(Values still .* range of )(.*)(\. Widen .*)", note):
        # Nothing lies beyond None, which ranks above every number.
        unlimited = [f"{name} (upper)" for name, value in best.items() if value is None]
        ends = ", ".join(end for end in found[2].split(", ") if end not in unlimited)
        return ends and found[1] + ends + found[3]
    for old, new in {
        r"a single run cannot(.*)\. Run both .*": r"one cross-validation cannot\1. "
        "Score both again on other folds.",
        r"study(.*) Run at least (\d+) more trials?": r"search\1 Raise n_iter by \2 or more",
        "what the objective returns": "the scorer and the grid",
        r"complete, feasible result(.*)\(trial 0\)": rf"score\1(trial {default})",
    }.items():
        note = re.sub(old, new, note)
    return note
