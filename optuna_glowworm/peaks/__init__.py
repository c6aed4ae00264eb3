"""From the trials of a study to its distinct peaks."""

from optuna_glowworm.peaks.result import Peak, Peaks
from optuna_glowworm.peaks.study import find_peaks

__all__ = ["Peak", "Peaks", "find_peaks"]
