"""What `tune` hands back: the peaks with their folders, and what to know about the search."""

import copy
from collections import Counter
from collections.abc import Iterator

import numpy as np
import scipy
from optuna import Study

from optuna_glowworm.peaks import Peak, Peaks, find_peaks
from optuna_glowworm.peaks.table import cell, names_cell
from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.options import Options
from optuna_glowworm.scheduling.plan import Plan
from optuna_glowworm.scheduling.runs import RunHistory, Runs
from optuna_glowworm.scheduling.stalls import named
from optuna_glowworm.studies._optuna import constraints_of
from optuna_glowworm.studies.jobs import read_stretch

_FAILURES = {
    "raised": "raised {reason}",
    "diverged": "gave no finite value at step {stop}",
    "pruned": "raised TrialPruned",
    "killed": "took the process down",
    "stalled": "stalled",
}
# The last ranks contradict the last pause's if Kendall's tau between them is below this.
_CONTRADICTING = -0.3
# The best model is clearly worse than it was at a pause if it lost this share of its value.
_CLEARLY = 0.05
_MOST_NAMED = 5


def peaks_of(study: Study, runs: Runs, plan: Plan, folders: Folders, options: Options) -> Peaks:
    """The study's peaks or, if no run has reached the end, the one that came furthest."""
    found = find_peaks(study, options.n_peaks, min_distance=options.min_distance)
    peaks, notes = list(found), list(found.notes)
    kept = [run for number, run in runs.runs.items() if run.trained and folders.has(number)]
    if kept and not peaks and not any(run.is_finished for run in kept):
        peak, note = _furthest(kept, runs, folders)
        peaks, notes = [peak], [*notes, note]
    for rank, peak in enumerate(peaks, 1):
        if peak.folder is None and runs.stretch_of(peak.trial):
            notes.append(f"Peak {rank} has no folder, as it was removed after an earlier call.")
    notes += [*_tally(runs), *_broken_constraints(runs), *_stalls(runs), *_ranks(plan, runs.signs)]
    return Peaks(peaks, metric_names=found.metric_names, notes=notes)


def _furthest(kept: list[RunHistory], runs: Runs, folders: Folders) -> tuple[Peak, str]:
    def merit(run: RunHistory) -> tuple[float, ...]:
        loss = runs.signs[0] * (run.trained[-1][0].values or [0])[0]
        return runs.rows["violation"][run.row], run.has_failed, -run.step, loss

    stretch, trial = min(kept, key=merit).trained[-1]
    values, trial, folder = stretch.values or [], copy.deepcopy(trial), folders.of(stretch.run)
    peak = Peak(dict(trial.params), values[0], True, trial, values=values, folder=folder)
    note = f"unfinished: trained for only {stretch.stop} of {runs.rungs[-1]} steps. "
    if any(run.has_failed and run.stretch.stop == runs.rungs[-1] for run in runs.runs.values()):
        return peak, note + "Every run that was to reach the last step failed."
    return peak, note + "Call tune again with a larger timeout to finish it."


def _tally(runs: Runs) -> Iterator[str]:
    tried = [run for run in runs.runs.values() if run.repeats is None]
    failed = [run.stretch for run in tried if run.has_failed]
    text = f"{len(tried)} setting{'s' * (len(tried) != 1)} tried, "
    text += f"{sum(run.is_finished for run in tried)} finished"
    if failed:
        causes = Counter(_FAILURES[str(each.outcome)].format(**vars(each)) for each in failed)
        listed = ", ".join(f"{count} {cause}" for cause, count in causes.most_common(_MOST_NAMED))
        text += f", {len(failed)} failed. Of those, {listed}"
    yield f"{text}."
    if any(run.is_default and not run.is_finished for run in tried) and len(tried) > 1:
        what = "failed" if any(r.is_default and r.has_failed for r in tried) else "did not finish"
        yield f"The default {what}, so nothing shows that the peaks are better."
    if added := {
        each.reason for t in runs.trials if (each := read_stretch(t)) and each.outcome == "outdated"
    }:
        yield f"Runs that had paused without {names_cell(sorted(added))} began again from step 0."


def _broken_constraints(runs: Runs) -> Iterator[str]:
    lasts = [run.trained[-1][1] for run in runs.runs.values() if run.trained]
    broken = Counter(key for t in lasts for key, value in constraints_of(t).items() if value > 0)
    for key, count in broken.most_common(_MOST_NAMED):
        yield f"{count} of {len(lasts)} runs broke the constraint {key!r}, so they are no peaks."


def _stalls(runs: Runs) -> Iterator[str]:
    stretches = ((trial, runs.stretch_of(trial)) for trial in runs.trials)
    stopped = [(trial, each) for trial, each in stretches if each and each.reason == "overdue"]
    for trial, stretch in stopped[-_MOST_NAMED:]:
        what = "stalled" if stretch.outcome == "stalled" else "stalled or ran past the deadline"
        yield f"{named(trial, stretch)} {what}. It was stopped after {stretch.seconds:.0f} s."
    for stretch, trial in runs.running[:_MOST_NAMED]:
        yield f"{named(trial, stretch)} is still running in another worker, or has stalled."


def _ranks(plan: Plan, signs: np.ndarray) -> Iterator[str]:
    """What went wrong with the early ranks, and what the user can still do about it."""
    bracket, rungs = plan.bracket, plan.bracket.rungs
    if plan.first_rung > plan.earliest_rung:
        yield (
            f"The early ranks (step {rungs[plan.earliest_rung]}) disagreed with later ones, so "
            f"runs were then first compared at step {rungs[plan.first_rung]}."
        )
    losses = bracket.losses[(bracket.rows["step"] == rungs[-1]) & (bracket.rows["violation"] <= 0)]
    if len(rungs) < 2 or not len(losses):
        return
    final, seen = losses[:, -1].min(), np.fmin.reduce(losses, axis=0)
    pairs = losses[np.isfinite(losses[:, -2]), -2:]
    if final - np.nanmin(seen) > max(_CLEARLY * abs(final), 0):
        rung = int(np.nanargmin(seen))
        yield (
            f"Warning: the runs got worse late in training, so the early ranks misled. One scored "
            f"{cell(signs[0] * seen[rung])} at step {rungs[rung]}. Keep and return the best epoch, "
            "as integration.Epochs does, or train for fewer steps."
        )
    elif len(pairs) >= 3 and scipy.stats.kendalltau(*pairs.T).statistic < _CONTRADICTING:
        yield (
            f"Warning: the early ranks (step {rungs[-2]}) disagreed with the final ones, so a slow "
            "starter may have been missed. To train every setting to the end, use study.optimize."
        )
