"""A sharp edge past which trials fail, told apart from failures that strike at random."""

import numpy as np
from scipy.special import expit

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Features

_ROUNDS = 25
# The range of a weight's prior variance. The upper end lets an edge be a hundredth of a range wide.
_VARIANCES = (1e-2, 1e4)


class Boundary:
    """A logistic model of running, on the parameters and their squares, and a rate of accidents.

    Limits on size or memory are nearly flat on log scales, and hold also where no trial has been.
    A Gaussian process would blur such an edge, and forget it further out. Each weight has a
    prior variance of its own, set by MacKay's rule, so parameters that play no part drop out.

    Attributes:
        evidence: The log odds of this model against accidents alone.
        lost: How many of the failures it explains.
    """

    def __init__(self, cube: Cube, points: np.ndarray, failed: np.ndarray) -> None:
        self._cube, self._features = cube, Features(cube, np.zeros(cube.dim, dtype=bool))
        terms = self._terms(points)
        weights, variances = np.zeros(terms.shape[1]), np.full(terms.shape[1], 10.0)
        accidents = float(failed.mean()) / 4
        for _ in range(_ROUNDS):
            runs = expit(terms @ weights)
            # How surely each trial lay on the good side: a failure there was an accident.
            inside = np.where(failed, accidents * runs / (1 - runs + accidents * runs), 1)
            accidents = max(float(inside[failed].sum() / inside.sum()), 1e-3)
            precision = (terms.T * (runs * (1 - runs))) @ terms + np.diag(1 / variances)
            self._covariance = np.linalg.inv(precision)
            step = self._covariance @ (terms.T @ (inside - runs) - weights / variances)
            # Newton's step overshoots where the trials are all but separable.
            weights += step / max(
                1, np.abs(terms @ step).max() / (4 + np.abs(terms @ weights).max())
            )
            used = variances
            settled = np.maximum(1 - self._covariance.diagonal() / variances, 1e-6)
            variances = np.clip(weights**2 / settled, *_VARIANCES)
        self._weights, self.lost = weights, float((1 - inside).sum())

        runs, rate = (1 - accidents) * expit(terms @ weights), failed.mean()
        fit = np.log(np.where(failed, (1 - runs) / rate, (runs + 1e-300) / (1 - rate))).sum()
        penalty = weights @ (weights / used) + np.log(used).sum() + np.linalg.slogdet(precision)[1]
        self.evidence = float(fit - penalty / 2)

    def _terms(self, points: np.ndarray) -> np.ndarray:
        columns = self._features(points)
        squares = 2 * columns[:, ~self._cube.categorical[self._features.owner]] ** 2
        return np.column_stack([np.ones(len(points)), columns, squares])

    def risk(self, points: np.ndarray) -> np.ndarray:
        """The chance that each point lies past the edge."""
        terms = self._terms(points)
        variance = np.einsum("ij,ij->i", terms @ self._covariance, terms)
        return np.asarray(expit(-(terms @ self._weights) / np.sqrt(1 + np.pi / 8 * variance)))
