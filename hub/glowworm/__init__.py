"""The samplers of the installed package optuna-glowworm, and its `find_peaks`."""

from optuna_glowworm import (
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
    find_peaks,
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
    "SIGGSOSampler",
    "find_peaks",
]
