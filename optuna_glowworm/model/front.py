"""The front of a trade-off, and the ceilings on cost by which it is judged. Lower is better."""

import functools

import numpy as np
import scipy

# A loss whose utility is this near the best one's is as good.
_NEGLIGIBLE = 0.02
# Ceilings reach past the range of the front by this share of it.
_HEADROOM = 0.1
# Three settings within this many deviations of the least value do not tie by chance.
_TIE, _TIES_AT_A_BOUND = 1e-6, 3


def non_dominated(values: np.ndarray, *, ties: bool = False) -> np.ndarray:
    """Which rows no other dominates. Of equal rows only the first counts, or all with `ties`."""
    if ties:
        distinct, inverse = np.unique(values, axis=0, return_inverse=True)
        return np.asarray(non_dominated(distinct)[inverse.ravel()])
    left = np.lexsort(values.T[::-1])
    kept = np.zeros(len(values), dtype=bool)
    if values.shape[1] == 2:
        second = values[left, 1]
        kept[left] = np.append(True, second[1:] < np.minimum.accumulate(second)[:-1])[: len(left)]
        return kept
    while len(left):
        kept[left[0]] = True
        left = left[(values[left] < values[left[0]]).any(axis=1)]
    return kept


def at_bound(losses: np.ndarray) -> bool:
    """Whether the least loss looks like a bound, such as an error of zero."""
    return bool((losses <= losses.min() + _TIE).sum() >= _TIES_AT_A_BOUND)


@functools.cache
def spread_shares(count: int, n_costs: int) -> np.ndarray:
    """`count` points that cover the unit cube evenly: a Hammersley set."""
    even = (np.arange(count)[:, None] + 0.5) / count
    if n_costs == 1:
        return even
    halton = scipy.stats.qmc.Halton(n_costs - 1, scramble=False)
    return np.hstack([even, halton.random(count + 1)[1:]])


def ceilings(
    costs: np.ndarray, utilities: np.ndarray, shares: np.ndarray, reach: float = 0.0
) -> np.ndarray:
    """Ceilings at these `shares` of the range over which a front's members offer a choice.

    It starts `reach` below the cheapest, and ends past the cheapest that is as good as the best.
    """
    good_enough = utilities[utilities >= utilities.max() - _NEGLIGIBLE].min()
    low, high = costs.min(axis=0) - reach, costs[utilities <= good_enough].max(axis=0)
    return np.asarray(low + (1 + _HEADROOM) * (high - low) * shares)
