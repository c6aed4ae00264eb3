"""Pausing, resuming and the best model under `tune`, with one file for each framework."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optuna_glowworm.integration.epochs import Epochs

__all__ = ["Epochs"]

_MODULES = {"Epochs": "epochs"}


def __getattr__(name: str) -> Any:
    # Loaded late, so that each name needs only its own framework.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
