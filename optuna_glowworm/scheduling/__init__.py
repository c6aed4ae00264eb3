"""Tuning by the clock: which run to train next, how far, and where its checkpoint is kept."""

from optuna_glowworm.scheduling.api import tune
from optuna_glowworm.scheduling.run import Run

__all__ = ["Run", "tune"]
