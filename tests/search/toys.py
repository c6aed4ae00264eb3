"""An estimator that costs nothing, records its fits, and scores by a function of its parameters."""

import math
import os
import time

import numpy as np
from sklearn.base import BaseEstimator

X, y = np.arange(24.0).reshape(12, 2), np.arange(12) % 2
ONE_FOLD = [(np.arange(6), np.arange(6, 12))]
FITS = []
# The classes share all but their sampler, so one of each family stands for the others.
SOME_SEARCHES = ["GlowwormSearchCV", "GSOMSearchCV", "BASSearchCV"]


def flat(toy):
    return 0.0


def bowl(toy):
    return -((toy.a - 21) ** 2) - (toy.b - 8) ** 2


def two_hills(toy):
    def hill(a, b):
        return math.exp(-((toy.a - a) ** 2 + (toy.b - b) ** 2) / 60)

    return hill(6, 7) + 0.9 * hill(23, 22)


class Toy(BaseEstimator):
    def __init__(self, rate=flat, a=0, b=0, c=0, fails=None):
        self.rate, self.a, self.b, self.c, self.fails = rate, a, b, c, fails

    def fit(self, X, y=None, sample_weight=None):
        FITS.append({"a": self.a, "b": self.b, "c": self.c, "rows": tuple(np.asarray(X)[:, 0])})
        if self.fails and self.fails(self):
            raise ValueError("this toy is broken")
        self.n_rows_, self.weights_ = len(X), sample_weight
        return self

    def score(self, X, y=None, sample_weight=None):
        return self.rate(self)


def worker_id(estimator, X, y):
    time.sleep(0.02)
    return os.getpid()
