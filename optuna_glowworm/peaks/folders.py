"""Where the models are that `tune` has trained."""

from collections.abc import Iterator
from dataclasses import replace

from optuna import Study

from optuna_glowworm.peaks.result import Peaks
from optuna_glowworm.studies._optuna import all_trials
from optuna_glowworm.studies.defaults import defaults_among
from optuna_glowworm.studies.jobs import model_folders, read_stretch
from optuna_glowworm.studies.settings import setting_of


def with_folders(study: Study, peaks: Peaks) -> Peaks:
    """The peaks with their folders, and a note on the default's if that is not among them."""
    if not (folders := model_folders(study)):
        return peaks
    peaks[:] = [replace(peak, folder=folders.get(setting_of(peak.trial))) for peak in peaks]
    listed = {peak.folder for peak in peaks}
    unlisted = [f for f in map(folders.get, _defaults(study)) if f and f not in listed]
    peaks.notes += tuple(f"The default's model is in {folder}" for folder in unlisted[:5])
    return peaks


def _defaults(study: Study) -> Iterator[str]:
    """Each default's setting at its latest stretch, which may have asked for more parameters."""
    trials = [(stretch, t) for t in all_trials(study) if (stretch := read_stretch(t))]
    latest = {(stretch.job, stretch.run): trial for stretch, trial in trials}
    firsts = filter(None, map(read_stretch, defaults_among(all_trials(study))))
    return iter(dict.fromkeys(setting_of(latest[each.job, each.run]) for each in firsts))
