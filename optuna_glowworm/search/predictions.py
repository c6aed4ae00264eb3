"""Shows a scorer a blend of predictions as if it were a fitted model."""

import copy
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.pipeline import Pipeline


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
