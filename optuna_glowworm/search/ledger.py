"""What a search has fitted, and the one score of each candidate that steers it."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from optuna_glowworm.search._sklearn import Batches, Fit, metric_names
from optuna_glowworm.search.grid import Candidate


class Ledger:
    """The rows of `cv_results_` so far.

    Attributes:
        candidates: Each row's candidate.
        scores: Its mean test score, or NaN if none of its folds could be fitted.
        metric: Which of several metrics that is: the one that `refit` names, or else the first.
    """

    def __init__(self, batches: Batches, refit: Any) -> None:
        self._batches, self._refit = batches, refit
        self._fits: dict[Hashable, list[Fit]] = {}
        self.candidates: list[Candidate] = []
        self.scores: list[float] = []
        self.metric: str | None = None

    def add(self, candidates: list[Candidate]) -> list[float]:
        """Add a row for each candidate and return their scores. Repeats share their fits."""
        distinct = {candidate.key: candidate.params for candidate in candidates}
        rows = self._batches.evaluate(list(distinct.values()))
        self._fits.update(zip(distinct, rows, strict=True))
        if self.metric is None and (metrics := metric_names(fit for row in rows for fit in row)):
            self.metric = self._refit if isinstance(self._refit, str) else metrics[0]
        scores = [self._score(self._fits[candidate.key]) for candidate in candidates]
        self.candidates += candidates
        self.scores += scores
        return scores

    def _score(self, fits: list[Fit]) -> float:
        # An error_score of 0 must not draw the search to failures when real scores are negative.
        if all(fit["fit_error"] is not None for fit in fits):
            return math.nan
        scores = [fit["test_scores"] for fit in fits]
        scores = [score[self.metric] if isinstance(score, dict) else score for score in scores]
        with np.errstate(invalid="ignore"):
            return float(np.mean(scores, dtype=float))

    def cv_results(self) -> dict[str, Any]:
        params = [candidate.params for candidate in self.candidates]
        return self._batches.finish(params, [self._fits[c.key] for c in self.candidates])
