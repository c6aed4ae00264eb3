"""Drop-in replacements for scikit-learn's GridSearchCV."""

from optuna_glowworm.search.named import (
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
)
from optuna_glowworm.search.swarm import SwarmSearchCV

__all__ = [
    "BASAdamSearchCV",
    "BASSearchCV",
    "GSOMLDWSearchCV",
    "GSOMSearchCV",
    "GSOSearchCV",
    "GlowwormSearchCV",
    "LWGSODESearchCV",
    "LWGSOSearchCV",
    "PSOPMSearchCV",
    "PSOSearchCV",
    "SIGGSOSearchCV",
    "SwarmSearchCV",
]
