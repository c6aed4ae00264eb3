"""The few members of a front that best serve someone whose ceiling on the cost is unknown."""

import numpy as np
from scipy.spatial.distance import cdist

from optuna_glowworm.model.front import ceilings, non_dominated, spread_shares
from optuna_glowworm.model.scales import UTILITY_OF_POOR, utility

_CEILINGS = 512
# Of a longer front, an even sample is weighed.
_LONGEST = 1000
# A member is a near-copy of another within this share of both the loss's and the costs' range.
_ALIKE = 0.02
# In a long list, only so many of the latest picks are made again.
_REVISED = 8
# Losses tie within this share of their gap to the best. A floor takes so many, and such a share.
_TIE, _FEWEST_ON_FLOOR, _SHARE_ON_FLOOR = 0.05, 3, 0.1
# A floor is this many times a positive best loss, or under this share of a positive best score.
_LOSS_AT_FLOOR, _SCORE_AT_FLOOR = 4, 2 / 3


def _is_floor(loss: float, losses: np.ndarray, costs: np.ndarray) -> bool:
    """Whether it is what runs get that learn nothing, such as the accuracy of guessing.

    Many settings share it, it is far from the best, and a higher cost does not prevent it.
    """
    best = float(losses.min())
    if loss <= best * (_LOSS_AT_FLOOR if best > 0 else _SCORE_AT_FLOOR):
        return False
    tied = np.abs(losses / 2 - loss / 2) <= _TIE * (loss / 2 - best / 2)
    if tied.sum() < max(_FEWEST_ON_FLOOR, _SHARE_ON_FLOOR * len(losses)):
        return False
    far_better = costs[losses <= best / 2 + loss / 2]
    return bool((far_better <= costs[tied].max(axis=0)).all(axis=1).any())


def along_front(
    losses: np.ndarray, costs: np.ndarray, reference: np.ndarray, count: int, limit: float
) -> list[int]:
    """The rows of up to `count` members of the front, starting with the best loss.

    Together they give the highest mean utility over many ceilings.

    Args:
        losses: In their own unit.
        costs: A column for each, by `cost_scale`.
        reference: The losses' reference sample.
        count: The most rows to return.
        limit: The worst loss to allow.
    """
    utilities = utility(losses, reference)
    rows = np.flatnonzero(non_dominated(np.column_stack([losses, costs])))
    first, *others = rows[np.argsort(losses[rows], kind="stable")].tolist()
    rows = np.array([first, *(r for r in others if losses[r] <= limit and utilities[r] > 0)])
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _LONGEST).astype(int))]
    # If many untuned settings learn nothing, that level passes for a poor one, which has utility.
    while len(rows) > 1 and utilities[rows[-1]] < 2 * UTILITY_OF_POOR:
        if not _is_floor(float(losses[rows[-1]]), losses, costs):
            break
        rows = rows[:-1]
    places = np.column_stack([utilities, costs / np.maximum(np.ptp(costs, axis=0), 1e-300)])[rows]
    alike = cdist(places, places, "chebyshev") < _ALIKE

    limits = ceilings(costs[rows], utilities[rows], spread_shares(_CEILINGS, costs.shape[1]))
    # Each member's own cost is a ceiling too, so that a short list can go on past the range.
    limits = np.vstack([limits, costs[rows]])
    weights = np.append(np.ones(_CEILINGS), np.full(len(rows), 1 / len(rows)))
    serves = (costs[rows, None] <= limits).all(axis=2) * utilities[rows, None] * weights
    return [int(rows[member]) for member in _cover(serves, alike, count)]


def _cover(serves: np.ndarray, alike: np.ndarray, count: int) -> list[int]:
    """The first row, and those that with it give the highest sum of each column's best."""

    def gains_beside(others: list[int]) -> np.ndarray:
        gains = np.maximum(serves - serves[others].max(axis=0), 0).sum(axis=1)
        return np.where(alike[others].any(axis=0), -1, gains)

    chosen = [0]
    while len(chosen) < count and (gains := gains_beside(chosen)).max() > 0:
        chosen.append(int(gains.argmax()))
        # Earlier picks were made for a shorter list, so each is made again beside the others.
        for place in list(range(1, len(chosen)))[-_REVISED:] * 2:
            chosen[place] = int(gains_beside(chosen[:place] + chosen[place + 1 :]).argmax())
    return sorted(chosen)
