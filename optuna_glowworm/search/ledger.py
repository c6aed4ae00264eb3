"""What a search has fitted, and the values of each candidate that steer it."""

import math
from collections.abc import Callable, Hashable
from contextlib import closing
from typing import Any

import numpy as np

from optuna_glowworm.search._sklearn import CrossValidation, Fit, metric_names, score_of
from optuna_glowworm.search.batches import Batches
from optuna_glowworm.search.grid import Candidate
from optuna_glowworm.search.objectives import TIMES, Objectives
from optuna_glowworm.search.weights import mean_score

# A candidate's mean of each objective over the folds, or None if it has failed.
Values = list[float] | None


class Ledger:
    """The rows of `cv_results_` so far, of which `candidates` has each one's candidate.

    `watch` is told of each candidate as it finishes: the candidate, its folds and its mean score,
    which is minus infinity if a fold has failed.
    """

    def __init__(
        self,
        cv: CrossValidation,
        batches: Batches,
        objectives: Objectives,
        watch: Callable[[Candidate, list[Fit], float], None],
    ) -> None:
        self._cv, self._batches, self.objectives, self._watch = cv, batches, objectives, watch
        self._fits: dict[Hashable, list[Fit]] = {}
        self.sound_folds: set[int] = set()
        self.candidates: list[Candidate] = []

    def add(self, candidates: list[Candidate]) -> list[Values]:
        """Add a row for each candidate and return their values. Repeats share their fits.

        If the batch is cut short, the candidates that had finished are kept.
        """
        distinct = list({candidate.key: candidate for candidate in candidates}.values())
        try:
            with closing(self._batches.evaluate([c.params for c in distinct])) as finished:
                for place, fits in finished:
                    self._fits[distinct[place].key] = fits
                    self._watch(distinct[place], fits, self._mean_score(fits))
        finally:
            self._record(self.fitted(candidates))
        return [self.values_of(candidate) for candidate in candidates]

    def fitted(self, candidates: list[Candidate]) -> list[Candidate]:
        """Those of the candidates that have been fitted on every fold."""
        return [candidate for candidate in candidates if candidate.key in self._fits]

    def _record(self, candidates: list[Candidate]) -> None:
        self.candidates += candidates
        rows = [self._fits[candidate.key] for candidate in candidates]
        if fits := [fit for row in rows for fit in row]:
            self._cv.check_metrics(fits)
        if self.objectives.metric is None and (metrics := metric_names(fits)):
            self.objectives.choose(metrics)
        for row in rows:
            self.sound_folds |= self._scored_folds(row)
        if self.objectives.metric is None and self.sound_folds:
            self.objectives.choose([])  # A callable has turned out to give a single score.

    def _mean_score(self, fits: list[Fit]) -> float:
        metric = self.objectives.likely_metric(metric_names(fits))
        if any(self._cv.has_failed(fit, metric) for fit in fits):
            return -math.inf
        return mean_score([float(score_of(fit, metric)) for fit in fits])

    def _scored_folds(self, fits: list[Fit]) -> set[int]:
        metrics = {self.objectives.metric} | ({self.objectives.cost} - {None, *TIMES})
        return {
            fold
            for fold, fit in enumerate(fits)
            if not any(self._cv.has_failed(fit, metric) for metric in metrics)
        }

    def values_of(self, candidate: Candidate) -> Values:
        """One failed fold is a failure, since an `error_score` of 0 may beat every real score.

        A fold on which all candidates fail is the data's fault, and favours none of them.
        """
        fits, cost = self._fits[candidate.key], self.objectives.cost
        if not self.sound_folds or self._scored_folds(fits) != self.sound_folds:
            return None
        columns = [[score_of(fit, self.objectives.metric) for fit in fits]]
        if cost is not None:
            columns.append([fit[cost] if cost in TIMES else score_of(fit, cost) for fit in fits])
        with np.errstate(invalid="ignore"):
            means = np.array(columns, dtype=float).mean(axis=1)
        return None if np.isnan(means).any() else list(map(float, means))

    def cv_results(self) -> dict[str, Any]:
        params = [candidate.params for candidate in self.candidates]
        return self._cv.finish(params, [self._fits[c.key] for c in self.candidates])
