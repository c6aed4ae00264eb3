"""Hyper-parameter tuning that returns several strong, really different settings."""

from optuna_glowworm.optimize import minimize
from optuna_glowworm.peaks import Peak, Peaks, find_peaks
from optuna_glowworm.samplers import (
    BASAdamSampler,
    BASSampler,
    GlowwormSampler,
    GSOMLDWSampler,
    GSOMSampler,
    GSOSampler,
    LWGSODESampler,
    LWGSOSampler,
    PSOPMSampler,
    PSOSampler,
    SIGGSOSampler,
)

__all__ = [
    "BASAdamSampler",
    "BASSampler",
    "GSOMLDWSampler",
    "GSOMSampler",
    "GSOSampler",
    "GlowwormSampler",
    "LWGSODESampler",
    "LWGSOSampler",
    "PSOPMSampler",
    "PSOSampler",
    "Peak",
    "Peaks",
    "SIGGSOSampler",
    "find_peaks",
    "minimize",
]
