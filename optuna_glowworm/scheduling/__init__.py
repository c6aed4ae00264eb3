"""Tuning by the clock: which run to train next, how far, where, and by which worker."""

from optuna_glowworm.scheduling.api import tune
from optuna_glowworm.scheduling.confirm import confirm_peaks
from optuna_glowworm.scheduling.run import Run

__all__ = ["Run", "confirm_peaks", "tune"]
