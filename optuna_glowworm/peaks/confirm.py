"""Peaks whose values come from fresh runs, free of the luck that got them chosen."""

import copy
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from optuna import Study, Trial
from optuna.pruners import NopPruner
from optuna.trial import TrialState

from optuna_glowworm.checks import check_integer, check_min_distance
from optuna_glowworm.model.threads import one_blas_thread
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.folders import with_folders
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.notes import notes_on
from optuna_glowworm.peaks.race import Race
from optuna_glowworm.peaks.result import Peaks
from optuna_glowworm.peaks.table import names_cell
from optuna_glowworm.peaks.terms import Terms
from optuna_glowworm.studies._optuna import all_trials
from optuna_glowworm.studies.defaults import enqueued
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.reruns import enqueue_rerun, is_rerun
from optuna_glowworm.studies.settings import prefix_of

# One more rival for the first place joins for each so many trials to spend.
_TRIALS_PER_RIVAL = 10


def _contenders(fitted: FittedStudy, n_peaks: int, n_trials: int) -> list[int]:
    """The peaks of the model's estimates, to which neighbours contribute, rivals and defaults.

    The best trial always runs: what the model takes for luck may be a narrow peak.
    """
    rows, seen = fitted.results, fitted.seen.values[fitted.results]
    estimates = np.column_stack([fitted.smoothed(n).smooth()[rows] for n in range(seen.shape[1])])
    peaks = Listing(fitted, rows, estimates, n_peaks).places
    best, n_rivals = int(np.lexsort(seen.T[::-1])[0]), max(1, n_trials // _TRIALS_PER_RIVAL)
    rivals = np.argsort(estimates[:, 0], kind="stable").tolist()
    if np.ptp(seen[:, 1:], axis=0).any():
        # Every place on a front is in contest, and not only the first.
        rivals, n_rivals = Listing(fitted, rows, seen, n_peaks).places, 2 * n_rivals
    places = list(dict.fromkeys([peaks[0], best, *peaks, *rivals]))[: len(peaks) + n_rivals]
    defaults = [p for p in np.argsort(seen[:, 0]) if rows[p] in fitted.defaults][:n_peaks]
    return [int(rows[place]) for place in (places[0], *defaults, *places[1:])]


def _race(study: Study, fitted: FittedStudy, rows: Iterable[int]) -> Race:
    """The race between the finished reruns of the settings in these rows."""
    settings = [fitted.trials[row].params for row in rows]
    places = {prefix_of(params, params): place for place, params in enumerate(settings)}
    history = History(study.directions, with_empty=True)
    history.update(list(filter(is_rerun, all_trials(study))))
    asked = (prefix_of(params, params) for params in map(enqueued, history.trials))
    owners = np.array([places.get(setting, -1) for setting in asked], dtype=int)
    usable = history.results & (owners >= 0)
    tries = np.bincount(owners[owners >= 0], minlength=len(settings))
    return Race(history.finals[usable], owners[usable], tries)


def _table(study: Study, fitted: FittedStudy, n_peaks: int) -> Peaks:
    race = _race(study, fitted, range(len(fitted.seen)))
    total, n_settings = race.tries.sum(), np.count_nonzero(race.tries)
    peaks, notes = [], [f"Values are means of fresh runs: {total} runs of {n_settings} settings."]
    if lost := total - race.counts.sum():
        notes.append(f"Not averaged: {lost} that failed, were pruned or were infeasible.")
    reruns = filter(is_rerun, study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))
    if changed := {name for t in reruns for name in enqueued(t).keys() ^ t.params.keys()}:
        notes.append(
            "Not true repeats: the objective's parameters differ from the study's in "
            f"{names_cell(sorted(changed))}. Confirm with the objective that was searched."
        )
    if len(rows := np.flatnonzero(race.counts)):
        listing = Listing(fitted, rows, race.means[rows], n_peaks)
        ranked = rows[listing.places]
        for place, row in zip(listing.places, ranked, strict=True):
            count, error = int(race.counts[row]), float(race.errors[row])
            failed = int(race.tries[row]) - count
            peaks.append(listing.peak(place, error=error, n_runs=count, n_failed=failed))
        in_contest = len(peaks) > 1 and len(study.directions) == 1 and peaks[0].error
        if in_contest and not race.beats(*ranked[:2]):
            notes.append("Peaks 1 and 2 are too close to call. Take either, or confirm further.")
        notes += notes_on(peaks, listing, Terms(), race)
    return Peaks(peaks, metric_names=study.metric_names or (), notes=notes)


def confirm(
    study: Study,
    objective: Callable[[Trial], float | Sequence[float]],
    n_trials: int,
    n_peaks: int,
    min_distance: float,
) -> Peaks:
    """`confirm_peaks`, for an objective that takes a trial alone."""
    n_trials, n_peaks = check_integer("n_trials", n_trials, 0), check_integer("n_peaks", n_peaks, 1)
    min_distance = check_min_distance(min_distance)
    searched = [trial for trial in all_trials(study) if not is_rerun(trial)]
    if n_trials and (queued := sum(trial.state == TrialState.WAITING for trial in searched)):
        raise ValueError(
            "The study's enqueued trials would run in place of the contenders. Run them first: "
            f"study.optimize(objective, n_trials={queued})."
        )
    fitted = FittedStudy(study.directions, searched, min_distance)
    if not len(fitted.results):
        raise ValueError(
            "The study has no complete, feasible trial to confirm. Run study.optimize first."
        )
    earlier = fitted.results[_race(study, fitted, fitted.results).tries > 0]
    if not n_trials and not len(earlier):
        raise ValueError("n_trials must be at least 1, since nothing has been run again yet.")
    with one_blas_thread():
        rows = list(dict.fromkeys([*_contenders(fitted, n_peaks, n_trials), *earlier]))
    # The objective may call the pruner's other methods, so only `prune` is replaced.
    unpruned = copy.copy(study)
    unpruned.pruner = copy.copy(study.pruner)
    vars(unpruned.pruner)["prune"] = NopPruner().prune
    for _ in range(n_trials):
        if not study.get_trials(states=[TrialState.WAITING]):  # Ctrl-C may have left one.
            enqueue_rerun(study, fitted.trials[rows[_race(study, fitted, rows).next_up()]])
        unpruned.optimize(objective, n_trials=1, catch=(Exception,))
    with one_blas_thread():
        return with_folders(study, _table(study, fitted, n_peaks))
