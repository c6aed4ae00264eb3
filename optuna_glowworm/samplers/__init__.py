"""Optuna samplers."""

from optuna_glowworm.samplers.glowworm import GlowwormSampler
from optuna_glowworm.samplers.named import (
    BASAdamSampler,
    BASSampler,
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
    "SIGGSOSampler",
]
