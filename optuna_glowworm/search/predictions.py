"""Records what each candidate predicts for its test rows, and replays blends to a scorer."""

import contextlib
import copy
import functools
from collections.abc import Callable, Collection, Iterator
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.pipeline import Pipeline

from optuna_glowworm.search._sklearn import Fit, around_scoring


class Replay(BaseEstimator):
    """Stands in for an ensemble on one fold, given the weighted mean of its members' outputs.

    Each subclass is one way to blend. `model` is an unfitted candidate, which lends its `score`.
    """

    method: ClassVar[str]

    def __init__(self, model: Any, X: Any, classes_: Any, mean: np.ndarray) -> None:
        self.model, self.X, self.classes_, self.mean = model, X, classes_, mean

    @classmethod
    def encode(cls, output: Any, classes: Any) -> np.ndarray:
        """What a member's `method` returned, as numbers that can be averaged."""
        return np.asarray(output, dtype=float)

    @classmethod
    def ideal(cls, y: np.ndarray, classes: Any) -> np.ndarray:
        """The encoded output of a model that is always right."""
        return (y[:, None] == classes).astype(float)

    def _mean_for(self, X: Any) -> np.ndarray:
        if X is not self.X and not _are_same_rows(X, self.X):
            raise TypeError("it asks for predictions on other data than it was given")
        return self.mean.copy()

    def predict(self, X: Any) -> np.ndarray:
        return self.classes_[self._mean_for(X).argmax(axis=1)]

    def score(self, X: Any, y: Any, **params: Any) -> float:
        model = self.model
        while isinstance(model, Pipeline):
            model = model.steps[-1][1]
        model = copy.copy(model)
        for name in ("predict", self.method, "classes_"):
            vars(model)[name] = getattr(self, name)
        return model.score(X, y, **params)


class Numbers(RegressorMixin, Replay):
    method = "predict"
    score = Replay.score

    @classmethod
    def encode(cls, output: Any, classes: Any) -> np.ndarray:
        return np.asarray(output, dtype=float).ravel()

    @classmethod
    def ideal(cls, y: np.ndarray, classes: Any) -> np.ndarray:
        return y.astype(float)

    def predict(self, X: Any) -> np.ndarray:
        return self._mean_for(X)


class _Classes(ClassifierMixin, Replay):
    score = Replay.score


class Probabilities(_Classes):
    method = "predict_proba"

    def predict_proba(self, X: Any) -> np.ndarray:
        return self._mean_for(X)


class Votes(_Classes):
    method = "predict"

    @classmethod
    def encode(cls, output: Any, classes: Any) -> np.ndarray:
        return np.asarray(output).reshape(-1, 1) == classes


class Margins(_Classes):
    method = "decision_function"

    @classmethod
    def ideal(cls, y: np.ndarray, classes: Any) -> np.ndarray:
        signs = 2 * super().ideal(y, classes) - 1
        return signs[:, 1] if len(classes) == 2 else signs

    def decision_function(self, X: Any) -> np.ndarray:
        return self._mean_for(X)

    def predict(self, X: Any) -> np.ndarray:
        if self.mean.ndim == 1:
            return self.classes_[(self._mean_for(X) > 0).astype(int)]
        return super().predict(X)


def _are_same_rows(X: Any, other: Any) -> bool:
    """Whether one is a copy of the other, perhaps as another type."""
    if np.shape(X) != np.shape(other):
        return False
    if hasattr(X, "nnz") and hasattr(other, "nnz"):
        return (other != X).nnz == 0
    a, b = np.asarray(X), np.asarray(other)
    return bool(np.all((a == b) | ((a != a) & (b != b))))


def fit_and_predict(
    methods: Collection[str], may_listen: bool, fit_and_score: Any, *args: Any, **options: Any
) -> Fit:
    """Run a fold's task, and add to its result what the model's `methods` give for the test rows.

    With `may_listen`, what the scorer has asked for is not computed again. The rest is computed
    after the task, so `score_time` is the same as without an ensemble.
    """
    outputs: dict[str, Any] = {}
    scored: list[Any] = []

    def while_scoring(score: Callable[[], Any], model: Any, X: Any) -> Any:
        if scored:
            return score()
        scored.extend([model, X])
        with _listening(model, methods if may_listen else (), outputs):
            return score()

    fit = around_scoring(fit_and_score, while_scoring)(*args, **options)
    if scored:
        model, X = scored
        for method in set(methods) - set(outputs):
            # A candidate that lacks a method, or fails in it, is only left out of the ensemble.
            with contextlib.suppress(Exception):
                outputs[method] = getattr(model, method)(X)
        fit["outputs"], fit["classes"] = outputs, getattr(model, "classes_", None)
    return fit


@contextlib.contextmanager
def _listening(model: Any, methods: Collection[str], outputs: dict[str, Any]) -> Iterator[None]:
    """Note in `outputs` what the model's methods return for the first data that it is given."""
    while type(model) is Pipeline:  # Its `score` goes straight to the last step.
        model = model.steps[-1][1]
    seen: list[Any] = []

    def listener(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def listen(*args: Any, **kwargs: Any) -> Any:
            seen.extend(args[:1] or [None])
            output = method(*args, **kwargs)
            if len(args) == 1 and args[0] is seen[0] and not kwargs:
                outputs[name] = copy.copy(output)
            return output

        return listen

    names = [name for name in methods if hasattr(model, name) and name not in vars(model)]
    vars(model).update({name: listener(name, getattr(model, name)) for name in names})
    try:
        yield
    finally:
        for name in names:
            del vars(model)[name]
