"""Greedy ensemble selection with replacement (Caruana et al., 2004)."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

# Each chosen candidate's share, heaviest first.
Weights = dict[int, float]

_PICKS = 16


def choose_weights(
    ranked: list[int],
    fold_scores: Callable[[Weights], list[float]],
    squared_error: Callable[[Weights], float],
    most: int,
    counts_labels: bool,
) -> Weights:
    """A blend of at most `most` candidates that scores no less than the first of `ranked`.

    A scorer that `counts_labels`, as accuracy does, moves in steps, and picking by it mostly fits
    the luck of a few rows. Then the blend with the least squared error is preferred, if it scores
    within one standard error of the scorer's own choice.
    """

    def score(weights: Weights) -> float:
        return mean_score(fold_scores(weights))

    chosen = _greedy(ranked, most, lambda weights: (score(weights), -squared_error(weights)))
    if not counts_labels:
        return chosen
    closest = sorted(ranked, key=lambda candidate: squared_error({candidate: 1.0}))
    smooth = _greedy(closest, most, lambda weights: (-squared_error(weights),))
    scores = fold_scores(chosen)
    error = np.std(scores, ddof=1) / math.sqrt(len(scores)) if len(scores) > 1 else 0
    needed = max(score({ranked[0]: 1.0}), mean_score(scores) - error)
    return smooth if score(smooth) >= needed else chosen


def mean_score(scores: list[float]) -> float:
    """Minus infinity if a fold has no score."""
    mean = sum(scores) / len(scores)
    return -math.inf if math.isnan(mean) else mean


def _greedy(ranked: list[int], most: int, merit: Callable[[Weights], tuple]) -> Weights:
    """Start from the first, keep adding the pick that helps most, and return the best stage."""

    def shares(picks: Counter[int]) -> Weights:
        return {candidate: count / picks.total() for candidate, count in picks.most_common()}

    picks = Counter(ranked[:1])
    stages = [(merit(shares(picks)), picks)]
    n_picks = max(_PICKS, 2 * most) if most > 1 else 1
    while picks.total() < n_picks:
        # Trying every candidate is what takes time, and a late newcomer would weigh little.
        is_open = len(picks) < most and picks.total() < n_picks / 2
        options = [picks + Counter([candidate]) for candidate in (ranked if is_open else picks)]
        stages.append(max(((merit(shares(o)), o) for o in options), key=lambda stage: stage[0]))
        picks = stages[-1][1]
    return shares(max(stages, key=lambda stage: stage[0])[1])
