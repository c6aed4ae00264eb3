"""Hyper-parameter tuning that returns several strong, really different settings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optuna_glowworm import plots
from optuna_glowworm.optimize import minimize
from optuna_glowworm.peaks import Peak, Peaks, find_peaks
from optuna_glowworm.pruning import GlowwormPruner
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
from optuna_glowworm.scheduling import Run, confirm_peaks, tune

if TYPE_CHECKING:
    from optuna_glowworm.search import (
        BASAdamSearchCV,
        BASSearchCV,
        GlowwormSearchCV,
        GSOMLDWSearchCV,
        GSOMSearchCV,
        GSOSearchCV,
        LWGSODESearchCV,
        LWGSOSearchCV,
        PSOPMSearchCV,
        PSOSearchCV,
        SIGGSOSearchCV,
        SwarmSearchCV,
    )

__all__ = [
    "BASAdamSampler",
    "BASAdamSearchCV",
    "BASSampler",
    "BASSearchCV",
    "GSOMLDWSampler",
    "GSOMLDWSearchCV",
    "GSOMSampler",
    "GSOMSearchCV",
    "GSOSampler",
    "GSOSearchCV",
    "GlowwormPruner",
    "GlowwormSampler",
    "GlowwormSearchCV",
    "LWGSODESampler",
    "LWGSODESearchCV",
    "LWGSOSampler",
    "LWGSOSearchCV",
    "PSOPMSampler",
    "PSOPMSearchCV",
    "PSOSampler",
    "PSOSearchCV",
    "Peak",
    "Peaks",
    "Run",
    "SIGGSOSampler",
    "SIGGSOSearchCV",
    "SwarmSearchCV",
    "confirm_peaks",
    "find_peaks",
    "minimize",
    "plots",
    "tune",
]


def __getattr__(name: str) -> Any:
    # Loaded late, so that the samplers neither wait for scikit-learn nor can be broken by it.
    if name.endswith("SearchCV") and name in __all__:
        return getattr(import_module(f"{__name__}.search"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
