"""Finding out early, and cheaply, whether the ranks on the first rung mislead.

The two leaders go ahead of the field, and so does a run from its middle. If they all keep their
order, little is lost, since leaders would have gone on anyway. The default serves as the middle run
if it started slowly, as it is trained to the end in any case.
"""

from typing import NamedTuple

import numpy as np

from optuna_glowworm.scheduling.bracket import Bracket

# The middle run is at this quantile of the field, and a default must be past the second.
_MIDDLE, _BEHIND = 0.4, 0.25
# A smaller field has no middle.
_FEWEST = 8


class Verdict(NamedTuple):
    """The rung on which new runs are to be compared, and a run that must go on to settle that."""

    rung: int
    needs: int | None = None


def probe(bracket: Bracket, rung: int, n_runs: int) -> Verdict:
    """Judge a rung's ranks by the first `n_runs` runs.

    They mislead if both leaders get worse or are overtaken by the last pause but one, and the
    first is behind the middle run at the last pause. Runs are then compared where it was
    overtaken, or at the last pause if it got worse, since all that lead may yet do so.
    """
    losses, last = bracket.losses, len(bracket.rungs) - 2
    if rung >= last or not (entrants := _entrants(bracket, rung, n_runs)):
        return Verdict(rung)
    first, second, middle = entrants

    def got_worse(run: int, at: int) -> bool:
        return bool((losses[run, at] > losses[run, rung:at]).any())

    early = max(last - 1, rung + 1)
    for leader in (first, second):
        if bracket.rung[leader] < early:
            return Verdict(rung, leader)
        if not got_worse(leader, early):
            if bracket.rung[middle] < early:
                return Verdict(rung, middle)
            if not losses[middle, early] < losses[leader, early]:
                return Verdict(rung)
    for run in (first, middle):
        if bracket.rung[run] < last:
            return Verdict(rung, run)
    is_overtaken = losses[middle, : last + 1] < losses[first, : last + 1]
    if not is_overtaken[last]:
        return Verdict(rung)
    return Verdict(last if got_worse(first, last) else int(np.flatnonzero(~is_overtaken)[-1]) + 1)


def _entrants(bracket: Bracket, rung: int, n_runs: int) -> list[int]:
    """The two leaders and the middle run, or none.

    The leaders cost no less than it. A dearer model may start more slowly, but it has its own band.
    """
    rows, losses = bracket.rows, bracket.losses[:, rung]
    field = bracket.on(rung)
    field = field[(field < n_runs) & (rows["violation"][field] <= 0)]
    if len(field) < _FEWEST:
        return []
    field = field[np.argsort(losses[field], kind="stable")]
    behind = field[int(_BEHIND * len(field)) :]
    middle = [*behind[rows["required"][behind]], field[int(_MIDDLE * len(field))]][0]
    costs = rows["values"][:, rung, 1:]
    ahead = field[(losses[field] < losses[middle]) & (costs[field] >= costs[middle]).all(axis=1)]
    leaders = ahead[~rows["required"][ahead]][:2].tolist()
    return [*leaders, int(middle)] if len(leaders) == 2 else []
