"""Pausing, resuming and the best model under `tune`, with one file for each framework."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optuna_glowworm.integration.epochs import Epochs
    from optuna_glowworm.integration.lightning import fit_lightning
    from optuna_glowworm.integration.transformers import fit_transformers

__all__ = ["Epochs", "fit_lightning", "fit_transformers"]

_MODULES = {"Epochs": "epochs", "fit_lightning": "lightning", "fit_transformers": "transformers"}


def __getattr__(name: str) -> Any:
    # Loaded late, so that each name needs only its own framework.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
