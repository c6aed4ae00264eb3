"""Chooses which of a search's candidates to blend, by the search's own scorer and folds."""

import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier, is_regressor

from optuna_glowworm.search._sklearn import CrossValidation, Fit
from optuna_glowworm.search.grid import Candidate
from optuna_glowworm.search.identity import sort_key
from optuna_glowworm.search.ledger import Ledger
from optuna_glowworm.search.objectives import Objectives
from optuna_glowworm.search.predictions import Margins, Numbers, Probabilities, Replay, Votes
from optuna_glowworm.search.weights import Weights, choose_weights, mean_score

# Only the best candidates' predictions are kept, which bounds the memory and time of a long search.
_POOL_SIZE = 60


@dataclass(frozen=True)
class Blend:
    """The weight of each chosen row of `cv_results_`, heaviest first, and their mean score."""

    kind: type[Replay]
    weights: Weights
    score: float


@dataclass(frozen=True)
class _Fold:
    X: Any
    y: np.ndarray
    classes: Any  # It is None for a regressor.
    scorer: Callable[[Any], Any]


def _refusal(reason: str) -> ValueError:
    return ValueError(f"ensemble=True cannot be used: {reason}, or leave ensemble out.")


class Blender:
    """Collects the candidates' predictions. It refuses at once a search that it cannot serve.

    `variants` are unfitted estimators that show which kinds of model the grid holds.

    Attributes:
        methods: The models' methods whose outputs `note` expects in each fit.
    """

    def __init__(self, cv: CrossValidation, objectives: Objectives, variants: list[Any]) -> None:
        self._cv, self._objectives = cv, objectives
        self._classifies = all(map(is_classifier, variants))
        if not (self._classifies or all(map(is_regressor, variants))):
            raise _refusal(
                "it blends regressors or classifiers, and not every candidate is the same one of "
                "these. Give the estimator RegressorMixin or ClassifierMixin"
            )
        if cv.y is None or sparse.issparse(cv.y) or np.shape(cv.y)[1:] not in ((), (1,)):
            raise _refusal(
                "scikit-learn's voting ensembles predict one target, and y is missing or has "
                "several columns. Search for each column by itself"
            )
        self._y = np.asarray(cv.y).ravel()
        self._kinds = self._kinds_that_can_be_scored(variants)
        self.methods = [kind.method for kind in self._kinds]
        self._pool: dict[Hashable, tuple[tuple[float, str], list[Any]]] = {}

    def _fold(self, number: int) -> _Fold:
        X, y, scorer = self._cv.test_data(number, self._objectives.metric)
        classes = np.unique(self._y[self._cv.folds[number][0]]) if self._classifies else None
        return _Fold(X, np.asarray(y).ravel(), classes, scorer)

    def _kinds_that_can_be_scored(self, variants: list[Any]) -> list[type[Replay]]:
        """Shows the scorer a model that only predicts, to see whether it asks for more."""
        fold, kinds, complaints = self._fold(0), [], []
        for kind in [Probabilities, Votes, Margins] if self._classifies else [Numbers]:
            # A model without even `predict`, such as a stack, shows its methods only when fitted.
            able = [m for m in variants if hasattr(m, kind.method) or not hasattr(m, "predict")]
            if not able or (kind is Margins and Votes in kinds):
                continue
            try:
                # A scorer that fails for another reason is the search's to report.
                for model in able:
                    self._score(kind, model, fold, kind.ideal(fold.y, fold.classes))
            except (AttributeError, TypeError) as error:
                complaints.append(error)
            else:
                kinds.append(kind)
        if not kinds:
            raise _refusal(
                "a blend is scored from its members' predictions alone, and this scorer needs "
                f"more ({complaints[0]}). Give scoring a metric's name, such as 'r2' or "
                "'accuracy', or a make_scorer; put other scorers beside it in a dict"
            )
        return kinds

    def _score(self, kind: type[Replay], model: Any, fold: _Fold, mean: Any) -> float:
        """NaN if the scorer fails, unless it fails because it asks for more than predictions."""
        try:
            with warnings.catch_warnings(action="ignore"):
                score = fold.scorer(kind(model, fold.X, fold.classes, mean))
            if isinstance(score, dict):
                score = score[self._objectives.likely_metric(score)]
            return float(score)
        except (AttributeError, TypeError):
            raise
        except Exception:
            return math.nan

    def note(self, candidate: Candidate, fits: list[Fit], score: float) -> None:
        """Take a finished candidate's predictions out of its fits."""
        folds = [(fit.pop("outputs"), fit.pop("classes")) for fit in fits]
        # The name breaks ties, since the order in which workers finish must not matter.
        self._pool[candidate.key] = (score, sort_key(candidate.params)), folds
        if len(self._pool) > _POOL_SIZE:
            del self._pool[min(self._pool, key=lambda key: self._pool[key][0])]

    def choose(self, ledger: Ledger, most: int) -> Blend | None:
        """The first kind of blend that scores no less than the best candidate, or else the best.

        It is None if no candidate's predictions can be used.
        """
        rows: dict[Hashable, int] = {}
        scores: dict[int, float] = {}
        for row, candidate in enumerate(ledger.candidates):
            values = ledger.values_of(candidate)
            if values and candidate.key in self._pool and candidate.key not in rows:
                rows[candidate.key], scores[row] = row, values[0]
        ranked = sorted(scores, key=lambda row: -scores[row])
        folds = {number: self._fold(number) for number in sorted(ledger.sound_folds)}
        blends = []
        for kind in self._kinds:
            outputs = {row: self._outputs(kind, ledger.candidates[row], folds) for row in ranked}
            if usable := {row: output for row, output in outputs.items() if output is not None}:
                model = self._cv.estimator(ledger.candidates[next(iter(usable))].params)
                blends.append(self._blend(kind, model, usable, list(folds.values()), most))
                best = scores[ranked[0]]
                if blends[-1].score >= best - 1e-6 * abs(best):
                    break
        return max(blends, key=lambda blend: blend.score, default=None)

    def _outputs(
        self, kind: type[Replay], candidate: Candidate, folds: dict[int, _Fold]
    ) -> list[np.ndarray] | None:
        """The candidate's encoded output on each fold, or None if it cannot join this blend."""
        encoded = []
        for number, fold in folds.items():
            outputs, classes = self._pool[candidate.key][1][number]
            if kind.method not in outputs:
                return None
            if kind in (Probabilities, Margins) and not np.array_equal(classes, fold.classes):
                return None
            encoded.append(output := kind.encode(outputs[kind.method], fold.classes))
            shape = kind.ideal(fold.y, fold.classes).shape
            if output.shape != shape or not np.isfinite(output).all():
                return None
        return encoded

    def _blend(
        self,
        kind: type[Replay],
        model: Any,
        outputs: dict[int, list[np.ndarray]],
        folds: list[_Fold],
        most: int,
    ) -> Blend:
        ideals = [kind.ideal(fold.y, fold.classes) for fold in folds]

        def means(weights: Weights) -> list[Any]:
            return [
                sum(weight * outputs[row][number] for row, weight in weights.items())
                for number in range(len(folds))
            ]

        def fold_scores(weights: Weights) -> list[float]:
            pairs = zip(folds, means(weights), strict=True)
            return [self._score(kind, model, *pair) for pair in pairs]

        def squared_error(weights: Weights) -> float:
            pairs = zip(ideals, means(weights), strict=True)
            return float(np.mean([np.mean((ideal - mean) ** 2) for ideal, mean in pairs]))

        counts_labels = Votes in self._kinds
        weights = choose_weights(list(outputs), fold_scores, squared_error, most, counts_labels)
        return Blend(kind, weights, mean_score(fold_scores(weights)))
