"""The repeated runs of some contenders: their means, who beats whom, and who should run next."""

import math

import numpy as np
from scipy.special import ndtr, stdtrit

from optuna_glowworm.model.curves import HUGE
from optuna_glowworm.studies.history import means_of_repeats

BY_CHANCE = 0.05
# Fewer repeats than this may all tie by chance, as accuracies on a small set do.
_FEWEST_TIES = 4
# A contender's spread is taken from its own runs, and the common one counted as this many more.
_BORROWED_RUNS = 2
# The least probability that a place is wrong. A few runs can look certain by luck.
_LEAST_RISK = 0.02
# An error in the leader's place counts this much, which gives it about three times a close
# rival's runs. In simulated races that cut the winner's bias by a third, and it was as good.
_LEADER = 10
# A contender that has never given a value is given up after this many tries.
_TRIES = 2
# A spread this many times the median one is the setting's own, as when a run diverges.
_UNSTABLE = 20


def is_beyond_luck(gain: float, error: float, n_rivals: int, freedom: int) -> bool:
    """A t-test with Bonferroni's correction, since the winner is the luckiest of its rivals."""
    return bool(gain > -error * stdtrit(max(freedom, 1), BY_CHANCE / max(n_rivals, 1)))


def _common_spread(norms: np.ndarray, freedom: np.ndarray) -> float:
    """The pooled standard deviation, from the norm of each contender's residuals."""
    if not freedom.any():
        return math.nan
    spreads = norms / np.sqrt(np.maximum(freedom, 1))
    median = np.quantile(np.repeat(spreads, freedom), 0.5, method="lower")
    steady = spreads <= (_UNSTABLE * median or np.inf)
    return math.hypot(*norms[steady]) / math.sqrt(freedom[steady].sum())


class Race:
    """Each usable run has a row of `values`, and its contender's number in `owners`.

    Attributes:
        counts: How many usable runs each contender has, of its `tries`.
        means: Their means, which are NaN where there are none.
        errors: The standard error of the first objective's mean. NaN until the noise has shown.
    """

    def __init__(self, values: np.ndarray, owners: np.ndarray, tries: np.ndarray) -> None:
        self.tries, self.counts = tries, np.bincount(owners, minlength=len(tries))
        self.means = means_of_repeats(values, owners, len(tries))
        residuals = values[:, 0].clip(-HUGE, HUGE) - self.means[owners, 0].clip(-HUGE, HUGE)
        norms = np.zeros(len(tries))
        np.hypot.at(norms, owners, residuals)
        freedom = np.maximum(self.counts - 1, 0)
        norms = np.hypot(norms, math.sqrt(_BORROWED_RUNS) * _common_spread(norms, freedom))
        self.errors = norms / np.sqrt((freedom + _BORROWED_RUNS) * np.maximum(self.counts, 1))

    def beats(self, winner: int, loser: int) -> bool:
        """Whether the lead in the first objective is more than luck."""
        gain, counts = self.means[loser, 0] - self.means[winner, 0], self.counts[self.counts > 0]
        error, freedom = math.hypot(self.errors[winner], self.errors[loser]), int(sum(counts - 1))
        noise_is_known = error > 0 or freedom >= _FEWEST_TIES
        return noise_is_known and is_beyond_luck(gain, error, len(counts) - 1, freedom)

    def next_up(self) -> int:
        """Each runs once. Then runs go by the square root of the risk that the first is wrong.

        The leader shares in every rival's risk, so it runs most. That wears off the luck that
        put it first.
        """
        unproven = (self.counts == 0) & (self.tries < _TRIES)
        if unproven.any() or not self.counts.any():
            return int(np.where(unproven | ~self.counts.any(), self.tries, np.inf).argmin())
        order = np.argsort(self.means[:, 0], kind="stable")[: np.count_nonzero(self.counts)]
        gaps = self.means[order[1:], 0] - self.means[order[0], 0]
        errors = np.hypot(self.errors[order[0]], self.errors[order[1:]])
        swaps = ndtr(-np.divide(gaps, errors, out=gaps + np.inf, where=errors > 0))
        risks = _LEAST_RISK + np.append(_LEADER * (swaps.sum() + 2 * _LEAST_RISK), swaps)
        tries = self.tries[order]
        return int(order[(risks / (tries * (tries + 1))).argmax()])
