"""What `tune` hands back: the peaks with their folders, and what to know about the search."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from optuna import Study

from optuna_glowworm.peaks import Peak, Peaks, find_peaks
from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.runs import RunHistory, Runs, setting_of

# Early ranks are said to mislead if Kendall's tau with later ones is below this, with a
# confidence of 90%. It is low, because only the runs that led early on can be compared.
_USEFUL_TAU, _Z_90 = 0.3, 1.28


def peaks_of(study: Study, runs: Runs, folders: Folders, n_peaks: int, distance: float) -> Peaks:
    """The study's peaks or, if no run has reached the end, the one that came furthest."""
    steps, existing = int(runs.rungs[-1]), folders.owned()
    kept = {n: run for n, run in runs.runs.items() if n in existing and run.trained}
    finished = {setting_of(r.latest): folders.of(n) for n, r in kept.items() if r.step == steps}
    found = find_peaks(study, n_peaks, min_distance=distance)
    peaks = [replace(peak, folder=finished.get(setting_of(peak.trial))) for peak in found]
    notes = list(found.notes)
    if kept and not peaks and not finished:
        number = min(kept, key=lambda n: (-kept[n].step, runs.signs[0] * _values(kept[n])[0]))
        run, trial = kept[number], copy.deepcopy(kept[number].trained[-1][1])
        values, folder = _values(run), folders.of(number)
        peaks = [Peak(dict(trial.params), values[0], True, trial, values=values, folder=folder)]
        notes.append(
            f"unfinished: trained for only {run.step} of {steps} steps. Call tune again with a "
            "larger timeout to finish it."
        )
    own = {setting_of(run.latest) for run in runs.runs.values() if run.step == steps}
    for rank, peak in enumerate(peaks, 1):
        if peak.folder is None and setting_of(peak.trial) in own:
            notes.append(
                f"Peak {rank} has no folder, as it was no peak when an earlier call ended."
            )
    notes += [_tally(runs), *_disagreement(runs)]
    return Peaks(peaks, metric_names=found.metric_names, notes=notes)


def _values(run: RunHistory) -> list[float]:
    return run.trained[-1][0].values or []


def _tally(runs: Runs) -> str:
    tried = [run for run in runs.runs.values() if not run.is_repeat]
    finished = sum(run.step == runs.rungs[-1] for run in tried)
    failed = sum(run.has_failed for run in tried)
    text = f"{len(tried)} setting{'s' * (len(tried) != 1)} tried, {finished} finished"
    text += f", {failed} failed." if failed else "."
    if any(run.is_default and run.has_failed for run in tried):
        text += " The default failed, so nothing shows that the peaks are better."
    return text


def _disagreement(runs: Runs) -> Iterator[str]:
    losses = runs.bracket(0, set()).values[:, :, 0]
    first = int(np.isfinite(losses).sum(axis=0).argmax()) if len(losses) else 0
    for later in reversed(range(first + 1, len(runs.rungs))):
        pairs = losses[:, [first, later]]
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        signs = [np.sign(a - b).prod() for a, b in combinations(pairs[:200], 2)]
        # Runs that tie say nothing either way.
        if (n := len(pairs)) < 3 or np.count_nonzero(signs) < len(signs) / 2:
            continue
        tau = sum(signs) / np.count_nonzero(signs)
        if tau + _Z_90 * np.sqrt((4 * n + 10) / (9 * n * (n - 1))) < _USEFUL_TAU:
            advice = " To compare runs later, use fewer steps: with steps=2 they pause half-way."
            yield (
                f"Warning: the early ranks (step {runs.rungs[first]}) disagreed with the late ones "
                f"(step {runs.rungs[later]}), so a slow starter may have been missed."
            ) + advice * (len(runs.rungs) > 2)
            return
