"""A version on the pickles of public objects, which people keep with pickle and joblib.

A pickle names a class by its module, and holds only the attributes of its day. So a class that
moves stays importable from where it was, and a new attribute has a default on the class.
"""

import pickle
import threading
from collections.abc import Hashable
from typing import Any

# Raise it when an earlier release would misread a pickle. One that names no format is of format 1.
FORMAT = 4
_KEY = "_pickle_format"


class Versioned:
    """Writes the format into a pickle, and refuses a later one. It goes first among the bases."""

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return {**(state or {}), _KEY: FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (found := state.pop(_KEY, 1)) > FORMAT:
            raise pickle.UnpicklingError(
                f"This {type(self).__name__} was pickled in format {found}, and this release "
                f"reads up to {FORMAT}. Upgrade optuna-glowworm."
            )
        getattr(super(), "__setstate__", vars(self).update)(state)


class Caching(Versioned):
    """An object with a cache, and a lock for it. Neither is pickled or copied."""

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._memories: dict[Hashable, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k not in ("_lock", "_memories")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._forget()
