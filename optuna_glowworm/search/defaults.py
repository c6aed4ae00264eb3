"""What a placeholder such as `None` or `"auto"` comes to when an estimator is fitted.

The estimator as given is fitted on a small sample. If the fitted model states the value, that is
the answer. Otherwise the grid's values are fitted on the sample, to see which predicts most alike.
"""

import contextlib
import functools
import inspect
import json
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone, is_classifier

from optuna_glowworm.search._sklearn import CrossValidation
from optuna_glowworm.search.clock import Clock
from optuna_glowworm.search.identity import identity, is_number

_SAMPLE_ROWS = 500
# Each class keeps this many rows, as a calibrated or early-stopping model splits them again.
_ROWS_PER_CLASS = 5
# A list up to this long is tried whole. A longer one is narrowed down, five values at a time.
_SHORT_LIST, _MOST_FITS_PER_PARAMETER = 8, 20
_SHARE_OF_TIMEOUT = 0.1
_OUTPUTS = ["predict_proba", "decision_function", "predict", "transform", "score"]


class Defaults:
    """Finds the values behind the placeholders of `estimator`. Nothing is fitted until asked."""

    def __init__(self, cv: CrossValidation, clock: Clock, estimator: Any) -> None:
        self._cv, self._clock = cv, clock
        # Two fits can only be compared if they draw the same random numbers.
        params = estimator.get_params()
        seeds = [n for n in params if n.split("__")[-1] == "random_state" and params[n] is None]
        self._estimator = clone(estimator).set_params(**dict.fromkeys(seeds, 0))

    @functools.cached_property
    def _rows(self) -> list[np.ndarray]:
        """Some training rows and some test rows of the first fold."""
        rng, y = np.random.default_rng(0), self._cv.y
        fold = (np.asarray(rows) for rows in self._cv.folds[0])
        train, test = (rng.permutation(np.flatnonzero(r) if r.dtype == bool else r) for r in fold)
        kept = [train[:_SAMPLE_ROWS]]
        if is_classifier(self._estimator) and np.ndim(y) == 1:
            labels = np.asarray(y)[train]
            kept += [train[labels == label][:_ROWS_PER_CLASS] for label in np.unique(labels)]
        return [np.unique(np.concatenate(kept)), np.sort(test[:_SAMPLE_ROWS])]

    def _fit(self, params: dict[str, Any]) -> tuple[Any, np.ndarray | None]:
        """The fitted model and its output on the test rows. Either is None if it cannot be had."""
        model = None
        if self._clock.elapsed > _SHARE_OF_TIMEOUT * self._clock.timeout:
            return None, None
        # A fault that matters will show again in the search itself, which reports it.
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
            unfitted = clone(self._estimator).set_params(**clone(params, safe=False))
            X, y = self._cv.fit_rows(unfitted, *self._rows)
            model = unfitted
            method = next(name for name in _OUTPUTS if hasattr(model, name))
            output = model.score(X, y) if method == "score" else getattr(model, method)(X)
            return model, output.toarray() if sparse.issparse(output) else np.asarray(output)
        return model, None

    @functools.cached_property
    def _as_given(self) -> tuple[Any, np.ndarray | None]:
        return self._fit({})

    def stated(self, name: str) -> Iterator[Any]:
        """The numbers or words that the fitted model gives for a parameter, likeliest first."""
        if (model := self._as_given[0]) is None:
            return
        *path, last = name.split("__")
        for step in path:
            model = _fitted_part(model, step)
        values = [getattr(model, attribute, None) for attribute in (f"{last}_", f"_{last}", last)]
        for value in [*values, *(v for report in _reports(model) for v in _find(last, report))]:
            # A count of the sample's rows says nothing of the count on all the data.
            if isinstance(value, str | bool) or (is_number(value) and value != len(self._rows[0])):
                yield value

    def most_alike(self, name: str, guess: Any, values: Sequence[Any]) -> tuple[Any, bool]:
        """The value that predicts most as the estimator does, and whether it is just the same.

        `guess` is tried first, and wins a tie. Numbers in `values` must be in order.
        """
        if (wanted := self._as_given[1]) is None:
            return guess, False
        tried: dict[Any, tuple[float, Any]] = {}

        def difference(value: Any) -> float:
            if identity(value) not in tried:
                tried[identity(value)] = _difference(self._fit({name: value})[1], wanted), value
            return tried[identity(value)][0]

        if difference(guess) > 0:
            _narrow_down(values, difference, lambda: len(tried) < _MOST_FITS_PER_PARAMETER)
        least, best = min(tried.values(), key=lambda pair: pair[0])
        return best, least == 0


def _narrow_down(
    values: Sequence[Any], difference: Callable[[Any], float], may_go_on: Callable[[], bool]
) -> None:
    """Try evenly spaced values, then those around the best of them, until one makes no change."""
    low, high = 0, len(values) - 1
    while True:
        is_last = high - low < _SHORT_LIST
        fifths = (low + (high - low) * step // 4 for step in range(5))
        places = list(range(low, high + 1) if is_last else fifths)
        if any(not may_go_on() or difference(values[place]) == 0 for place in places) or is_last:
            return
        best = int(np.argmin([difference(values[place]) for place in places]))
        low, high = places[max(best - 1, 0)], places[min(best + 1, 4)]


def _difference(output: np.ndarray | None, wanted: np.ndarray) -> float:
    if output is None or output.shape != wanted.shape:
        return math.inf
    if output.dtype.kind != "f" or wanted.dtype.kind != "f":
        return float(np.mean(output != wanted))
    if np.allclose(output, wanted, rtol=1e-7, atol=0, equal_nan=True):
        return 0.0
    return float(np.nan_to_num(np.mean((output - wanted) ** 2), nan=math.inf))


def _fitted_part(model: Any, name: str) -> Any:
    """A pipeline fits its own steps. Other estimators fit copies, and keep them by other names."""
    for parts in ("named_transformers_", "named_estimators_", "named_steps"):
        if name in getattr(model, parts, ()):
            return getattr(model, parts)[name]
    given = getattr(model, name, None)
    # One that fits a copy for each class, target or fold keeps a list of them, perhaps wrapped.
    kept = (value for key, value in getattr(model, "__dict__", {}).items() if key.endswith("_"))
    copies = (getattr(each[0], name, each[0]) for each in kept if isinstance(each, list) and each)
    return next((c for c in copies if type(c) is type(given)), getattr(model, f"{name}_", given))


def _reports(model: Any) -> Iterator[Any]:
    """What a model, and the engine that it wraps, say about their settings.

    Libraries have methods like `get_all_params` for that, or write their configuration as JSON. A
    method that saves is called only if it declares that it returns the text.
    """
    inner = (value for name, value in getattr(model, "__dict__", {}).items() if name[0] == "_")
    for part in [model, *inner]:
        for name in dir(type(part)):
            is_getter = re.fullmatch(r"get_\w+_params|get_\w*config", name)
            if not (is_getter or name.endswith("_config")):
                continue
            with contextlib.suppress(Exception):
                method = getattr(part, name)
                if is_getter or inspect.signature(method).return_annotation in (str, "str"):
                    report = method()
                    yield json.loads(report) if isinstance(report, str) else report


def _find(name: str, report: Any) -> Iterator[Any]:
    """The values under that key at any depth, with numbers that were written as text read."""
    for key, value in report.items() if isinstance(report, Mapping) else ():
        if key != name:
            yield from _find(name, value)
            continue
        if isinstance(value, str | float):
            # Engines keep 32-bit floats, in which 0.3 reads 0.300000012.
            with contextlib.suppress(ValueError):
                value = float(f"{float(value):.7g}")
        yield value
