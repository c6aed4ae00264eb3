"""How the runs on one rung stand against each other. The pruner and `tune` both go by this."""

from typing import NamedTuple

import numpy as np

from optuna_glowworm.model.spacing import Spacing

# Early ranks are unsure, so a niche holds more than its best run.
PLACES_IN_A_NICHE = 2


class Standings(NamedTuple):
    """Masks with a row for each run that is judged, and a column for each run on the rung.

    Attributes:
        rivals: The runs that cost no more, itself among them. Without costs, that is all of them.
        ahead: The rivals with a lower loss.
        neighbours: Those of `ahead` that are in the run's own niche.
    """

    rivals: np.ndarray
    ahead: np.ndarray
    neighbours: np.ndarray


def standings(
    spacing: Spacing, points: np.ndarray, values: np.ndarray, judged: np.ndarray
) -> Standings:
    """Compare the rows in `judged` with all rows. `values` has the loss and then each cost."""
    rivals = np.asarray((values[:, 1:] <= values[judged, None, 1:]).all(axis=2))
    ahead = rivals & (values[:, 0] < values[judged, :1])
    neighbours, others = np.zeros_like(ahead), ahead.any(axis=0)
    neighbours[:, others] = spacing.near(points[judged], points[others])
    return Standings(rivals, ahead, neighbours & ahead)
