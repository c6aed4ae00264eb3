"""One bracket of successive halving (Li et al. 2020, arXiv:1810.05934), as plain arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.pruning.ranking import PLACES_IN_A_NICHE, standings

# Runs pause at these percentages of their steps.
_PAUSES = np.array([2, 6, 17, 45, 100])
# Fewer runs than this may tie by chance.
_FEWEST_TIES = 6


def rungs_for(steps: int) -> np.ndarray:
    """The steps at which runs pause, and the last step."""
    return np.unique(-(-_PAUSES * steps // 100))


def row_type(n_rungs: int, n_objectives: int) -> np.dtype:
    """What is known of a run."""
    return np.dtype(
        [
            ("number", int),
            ("step", int),  # How far it has come. One that finished early is at the last step.
            ("saved", int),  # The step of its checkpoint. With none left, it would start from 0.
            ("values", float, (n_rungs, n_objectives)),  # NaN where it did not pause.
            ("violation", float),  # How far it broke the constraints when it last paused.
            ("busy", bool),  # A worker is training it.
            ("given_up", bool),  # It failed or repeats another, and holds no place on any rung.
            ("interrupted", bool),  # It lost its latest stretch to Ctrl-C or a kill.
            ("required", bool),  # It is a default, and must be trained to the end.
            ("scout", bool),  # Its costs are as varied as those of a random setting.
        ],
        align=True,
    )


class Queue(NamedTuple):
    """Paused runs, best first. Those that are `spare` are infeasible or add little to the rest."""

    runs: np.ndarray
    spare: np.ndarray


@dataclass(frozen=True)
class Bracket:
    """The runs so far. A run's values are its loss and then each cost, and lower is better.

    Attributes:
        rungs: From `rungs_for`.
        spacing: Says which settings share a niche.
        points: The settings.
        rows: Of `row_type`.
        ranked: A cache of the rungs' rankings, which may be handed from one bracket to the next.
    """

    rungs: np.ndarray
    spacing: Spacing
    points: np.ndarray
    rows: np.ndarray
    ranked: dict[int, Any] = field(default_factory=dict)

    @cached_property
    def rung(self) -> np.ndarray:
        """The highest rung that each run has reached, or -1."""
        return np.searchsorted(self.rungs, self.rows["step"], side="right") - 1

    @cached_property
    def losses(self) -> np.ndarray:
        """By run and rung."""
        return self.rows["values"][:, :, 0].copy()

    @cached_property
    def paused(self) -> np.ndarray:
        """Which runs can go on."""
        rows = self.rows
        is_under_way = (rows["step"] > 0) & (rows["step"] < self.rungs[-1])
        return np.asarray(is_under_way & ~rows["busy"] & ~rows["given_up"])

    def on(self, rung: int) -> np.ndarray:
        """The runs that hold a place on a rung."""
        return np.flatnonzero(~np.isnan(self.losses[:, rung]) & ~self.rows["given_up"])

    def is_too_early(self) -> np.ndarray:
        """For each pause, whether most runs tie for first place there, as at a score of zero."""
        losses = self.losses[:, :-1]
        n_tied = (losses == np.fmin.reduce(losses, axis=0, initial=np.inf)).sum(axis=0)
        return np.asarray((n_tied >= _FEWEST_TIES) & (2 * n_tied > np.isfinite(losses).sum(axis=0)))

    def queue(self, rung: int, eligible: np.ndarray, n_bands: int) -> Queue:
        """The `eligible` runs that wait on a rung, ranked among all that have passed it.

        Each cost is first rounded up to one of `n_bands` ceilings. So the best run under each
        ceiling comes first, and the runs that go on span the front.
        """
        rows = self.on(rung)
        waits = (eligible & self.paused & (self.rung == rung))[rows]
        if not waits.any():
            return Queue(rows[waits], waits[waits])
        losses, violation = self.losses[rows, rung], self.rows["violation"][rows]
        values = np.column_stack([losses, self._bands(rows, rung, n_bands)])
        values[violation > 0, 0] = np.inf  # It holds no place against a feasible run.

        # A rung is asked for again and again while it does not change, and may be long.
        key = values.tobytes() + self.points[rows].tobytes()
        if self.ranked.get(rung, [None])[0] != key:
            self.ranked[rung] = key, *self._rank(rows, rung, values)
        _, place, crowded = self.ranked[rung]
        order = np.lexsort([losses, place, violation])
        order = order[waits[order]]
        return Queue(rows[order], (crowded | (violation > 0))[order])

    def _rank(
        self, rows: np.ndarray, rung: int, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each run's place, and whether it is crowded out of its niche by better runs."""
        standing = standings(self.spacing, self.points[rows], values, np.arange(len(rows)))
        # At the last two pauses there are few places, and each should become a peak.
        places = PLACES_IN_A_NICHE if rung < len(self.rungs) - 3 else 1
        # A larger model may start more slowly, so until the last pause the best run in each band
        # of cost goes on, even if cheaper ones are ahead or beside it.
        counts = standing.rivals & standing.rivals.T if rung < len(self.rungs) - 2 else True
        holds, neighbours = ~self._repeats(rows, rung), standing.neighbours & counts
        for row in np.argsort(values[:, 0], kind="stable"):
            holds[row] &= np.count_nonzero(neighbours[row] & holds) < places
        ahead, rivals = (each[:, holds].sum(axis=1) for each in (standing.ahead, standing.rivals))
        ahead *= (standing.ahead & counts)[:, holds].any(axis=1)
        # A crowded run falls back by half the field, so it still comes before the poorest ones.
        return ahead + ~holds * (rivals + 1) / 2, ~holds

    def _bands(self, rows: np.ndarray, rung: int, count: int) -> np.ndarray:
        """How many ceilings each cost is over. They divide the scouts into equal groups.

        The sampler's choices would pull the ceilings towards the costs that it favours. One ceiling
        lies just under a default's cost instead, or the default would keep out the runs that are
        nearly as good and a little cheaper.
        """
        costs, is_default = self.rows["values"][rows, rung, 1:], self.rows["required"][rows]
        if not costs.size:
            return costs
        if is_default.any() and count > 2:
            count -= 1
        known = np.fmax.reduce(self.rows["values"][self.rows["scout"], :, 1:], axis=1)
        known = known[~np.isnan(known).any(axis=1)]
        known = known if len(known) >= count else costs
        ceilings = np.quantile(known, np.arange(1, count) / count, axis=0, method="lower")
        ceilings = np.vstack([ceilings, np.nextafter(costs[is_default], -np.inf)])
        return np.asarray((costs[:, None] > ceilings).sum(axis=1))

    def _repeats(self, rows: np.ndarray, rung: int) -> np.ndarray:
        """Which runs have had an earlier run's very values, at two rungs or more.

        Their settings differ only in ways that have no effect, so they would end alike too.
        """
        curves, repeats = self.rows["values"][rows, : rung + 1], np.zeros(len(rows), dtype=bool)
        first_seen: dict[bytes, int] = {}
        for row in np.flatnonzero(np.isfinite(curves[:, :, 0]).sum(axis=1) > 1).tolist():
            repeats[row] = first_seen.setdefault(curves[row].tobytes(), row) != row
        return repeats
