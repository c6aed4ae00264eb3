"""The peaks of an Optuna study."""

import math
from collections.abc import Sequence

from optuna import Study

from optuna_glowworm.checks import check_integer, check_min_distance, check_number
from optuna_glowworm.model.threads import one_blas_thread
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.folders import with_folders
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.notes import notes_on
from optuna_glowworm.peaks.result import Peaks
from optuna_glowworm.peaks.terms import Terms
from optuna_glowworm.studies._optuna import all_trials


def find_peaks(
    study: Study, n_peaks: int = 5, *, min_distance: float = 0.2, tolerance: float | None = None
) -> Peaks:
    """Return strong trials that really differ from one another, best first.

    Example:
        >>> import optuna
        >>> study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
        >>> study.optimize(lambda t: (t.suggest_float("x", -2, 2) ** 2 - 1) ** 2, n_trials=100)
        >>> sorted(round(peak.params["x"]) for peak in find_peaks(study) if peak.is_summit)
        [-1, 1]

    Any sampler may have made the study, and nothing is evaluated. Each peak is a complete,
    feasible setting with the mean of its runs, and the first is the best. Any two are at least
    `min_distance` apart or have a valley between them. With several objectives the peaks are
    spread along the front instead, and a short front is filled up with settings just behind it.

    Args:
        study: Of several objectives, the first is the quality and the others are its costs.
        n_peaks: The most peaks to return.
        min_distance: Gower's distance: the mean over parameters of the gap as a share of the
            range, 0 or 1 for a category, and 1 for a parameter that only one trial has.
        tolerance: Drop peaks worse than the best by more than this, in the first objective.

    Returns:
        A list that prints as a table. It is empty if no trial qualifies.
    """
    if not isinstance(study, Study):
        raise TypeError(f"find_peaks takes an optuna.Study, not {type(study).__name__}.")
    n_peaks = check_integer("n_peaks", n_peaks, 1)
    min_distance = check_min_distance(min_distance)
    if tolerance is None:
        tolerance = math.inf
    tolerance = check_number("tolerance", tolerance, math.inf, "a gap to the best value")

    fitted = FittedStudy(study.directions, all_trials(study), min_distance)
    peaks = peaks_of(fitted, n_peaks, study.metric_names or (), Terms(), tolerance)
    return with_folders(study, peaks)


def peaks_of(
    fitted: FittedStudy,
    n_peaks: int,
    metric_names: Sequence[str],
    terms: Terms,
    tolerance: float = math.inf,
) -> Peaks:
    """The table, with its notes in the reader's terms."""
    if not len(rows := fitted.results):
        return Peaks(metric_names=metric_names)
    with one_blas_thread():
        listing = Listing(fitted, rows, fitted.runs.means[rows], n_peaks, tolerance)
        peaks = [listing.peak(p, n_runs=int(fitted.runs.counts[rows[p]])) for p in listing.places]
        notes = list(notes_on(peaks, listing, terms))
    return Peaks(peaks, metric_names=metric_names, notes=notes)
